// Solves users' models with no options, as their formulas are written. It prints one line for each: the name, the
// status, the least seconds from the call to the status, the iterations, and the objective's relative error. For the
// inverse problems the line ends with the seconds and iterations to the accuracy that the case asks for.
//
//     applications FOLDER [NAME...]
//
// FOLDER/problems/applications holds cases.txt and the arrays. benchmarks/specialists/run.py runs the peers beside it.

#include <algorithm>
#include <cmath>
#include <complex>
#include <fstream>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>
#include <vector>

#include "support/arrays.hpp"

namespace {

using namespace opsplit;
using bench::Arrays;
using bench::least_seconds;
using bench::read_arrays;
using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Case {
  std::string name, model, file;
  double lambda = 0, optimum = 0, accuracy = 0;
};

/// state() writes the formula, and is timed with the solve.
void measure(const Case& c, bool to_accuracy, const auto& state) {
  const auto error = [&](double objective) { return (objective - c.optimum) / c.optimum; };
  const Options options{.time_limit = to_accuracy ? 10.0 : 2.0};
  Report report;
  const double seconds = least_seconds([&] { report = solve(state(), options); });
  std::cout << c.name << ' ' << report.status << ' ' << seconds << ' ' << report.iterations << ' '
            << error(report.objective);
  if (to_accuracy) {
    const auto is_accurate = [&](const auto& now) {
      return error(now.objective()) <= c.accuracy ? Signal::stop : Signal::proceed;
    };
    const auto watched = solve(state(), {.time_limit = 30}, every(4, is_accurate));
    const auto run = [&] { solve(state(), {.max_iterations = watched.iterations}); };
    std::cout << ' ' << (error(watched.objective) <= c.accuracy ? least_seconds(run) : detail::infinity) << ' '
              << watched.iterations;
  }
  std::cout << ' ' << report.strategy << '\n' << std::flush;
}

void learning(const Case& c, Arrays& data) {
  const MatrixXd& A = data["A"];
  const VectorXd y = data[c.model == "lasso" ? "b" : "y"];
  const VectorXd w = data[data.contains("w") ? "w" : "y"];
  if (c.model == "lasso") measure(c, false, [&] { return minimize(least_squares(A, y) + c.lambda * l1_norm(w)); });
  if (c.model == "logistic_l1")
    measure(c, false, [&] { return minimize(compose(logistic(y), A) + c.lambda * l1_norm()); });
  if (c.model == "logistic_l2")
    measure(c, false, [&] { return minimize(compose(logistic(y), A) + c.lambda / 2 * squared_l2_norm()); });
  if (c.model == "svm")
    measure(c, false, [&] { return minimize(compose(hinge(y), A) + c.lambda / 2 * squared_l2_norm()); });
}

void trend(const Case& c, const VectorXd& y) {
  Eigen::SparseMatrix<double, Eigen::RowMajor> D(y.size() - 2, y.size());
  D.reserve(Eigen::VectorXi::Constant(D.rows(), 3));
  for (Index i = 0; i < D.rows(); ++i)
    for (Index k = 0; k < 3; ++k) D.insert(i, i + k) = k == 1 ? -2 : 1;
  measure(c, false, [&] { return minimize(half_squared_distance(y) + compose(c.lambda * l1_norm(), D)); });
}

void tomography(const Case& c, Arrays& data) {
  const auto n = static_cast<Index>(data["n"](0));
  const VectorXd b = data["b"];
  std::vector<Eigen::Triplet<double>> entries;
  for (int row = 0; row < b.size(); ++row)
    for (auto k = static_cast<Index>(data["indptr"](row)); k < static_cast<Index>(data["indptr"](row + 1)); ++k)
      entries.emplace_back(row, static_cast<int>(data["indices"](k)), data["values"](k));
  Eigen::SparseMatrix<double, Eigen::RowMajor> A(b.size(), n * n);
  A.setFromTriplets(entries.begin(), entries.end());
  measure(c, true, [&] {
    return minimize(least_squares(A, b) + tv_regularizer({{n, n}}, {.alpha1 = c.lambda}) + nonnegative());
  });
}

void poisson(const Case& c, Arrays& data) {
  const auto n = static_cast<Index>(data["n"](0));
  const Grid grid{{n, n}};
  const VectorXd b = data["b"];
  measure(c, true, [&] {
    return minimize(compose(kullback_leibler(b), convolution(grid, data["kernel"])) +
                    tv_regularizer(grid, {.alpha1 = c.lambda}) + nonnegative());
  });
}

void resonance(const Case& c, Arrays& data) {
  constexpr Index n = 128;
  constexpr Index coils = 8;
  const auto complex = [&](const std::string& name) {
    return Eigen::VectorXcd(data[name + "_re"] + std::complex(0.0, 1.0) * data[name + "_im"]);
  };
  const Grid grid{.shape = {n, n}, .boundary = Boundary::periodic};
  const Eigen::VectorXcd maps = complex("maps");
  const Eigen::VectorXcd all_y = complex("y");
  std::vector<Index> sampled;
  for (const double i : data["sampled"].col(0)) sampled.push_back(static_cast<Index>(i));
  const auto fit = [&] {
    const auto of_coil = [&](Index coil) {
      return selection(n * n, sampled) * fourier_transform(grid) *
             diagonal(Eigen::VectorXcd(maps.segment(coil * n * n, n * n)));
    };
    std::vector<decltype(of_coil(0))> E;
    std::vector<Eigen::VectorXcd> y;
    for (Index coil = 0; coil < coils; ++coil) {
      E.push_back(of_coil(coil));
      y.emplace_back(all_y.segment(coil * std::ssize(sampled), std::ssize(sampled)));
    }
    return least_squares(vertical_stack(E), y);
  };
  if (c.model == "mri_wavelet")
    measure(c, true, [&] { return minimize(fit() + compose(c.lambda * l1_norm(), wavelet_transform(grid))); });
  else
    measure(c, true, [&] { return minimize(fit() + compose(c.lambda * l1_norm(), gradient(grid))); });
}

void run(const Case& c, const std::string& folder) {
  Arrays data = read_arrays(folder + c.file);
  if (data.contains("A")) learning(c, data);
  if (c.model == "trend") trend(c, data["y"]);
  if (c.model == "ct") tomography(c, data);
  if (c.model == "poisson") poisson(c, data);
  if (c.model.starts_with("mri")) resonance(c, data);
  if (c.model == "rpca")
    measure(c, true, [&] { return minimize(nuclear_norm() + compose(c.lambda * l1_norm(), identity(), data["M"])); });
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const std::string folder = arguments.empty() ? "" : arguments[0] + "/problems/applications/";
  std::ifstream cases(folder + "cases.txt");
  if (std::string header; !std::getline(cases, header)) {
    std::cerr << "usage: applications FOLDER [NAME...]\n";
    return 2;
  }
  for (Case c; cases >> c.name >> c.model >> c.file >> c.lambda >> c.optimum >> c.accuracy;)
    if (arguments.size() == 1 || std::ranges::find(arguments, c.name) != arguments.end()) run(c, folder);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
