// One run of one method on one of the paper's models, for comparison.py. Prints iteration,seconds,isnr,rmse.
//
//     comparison FILE ROWS COLS CHANNELS ic|mic terms|products SECONDS METHOD [PARAMETER...]
//
// FILE holds the noisy image, the clean one and the minimiser, as doubles in the layout of a `Grid`. With `terms` the
// model is written as a parallel sum, and with `products` in the paper's forms (5.9) and (5.10). With no parameters a
// method chooses its own.
#include <cmath>
#include <exception>
#include <fstream>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

namespace {

using namespace opsplit;
using Eigen::VectorXd;

struct Run {
  VectorXd noisy, clean, minimiser;
  double seconds;
  std::string method;
  std::vector<double> given;
};

/// Prints a row for about every twentieth of the iterations so far. image_of(x) is the restored image.
template <class Image>
struct Tracer {
  bool due(Index iteration) const { return iteration >= next; }

  Signal operator()(const auto& now) {
    const VectorXd x = image_of(now.x);
    const double isnr = 20 * std::log10((run.clean - run.noisy).norm() / (run.clean - x).norm());
    const double rmse = (x - run.minimiser).norm() / std::sqrt(static_cast<double>(x.size()));
    std::cout << now.iteration << ',' << now.seconds << ',' << isnr << ',' << rmse << '\n';
    next = now.iteration + 1 + now.iteration / 20;
    return now.seconds < run.seconds ? Signal::proceed : Signal::stop;
  }

  const Run& run;
  Image image_of;
  Index next = 1;
};

/// The parameters are sigma, gamma1 and gamma2.
template <class Method>
Method paper_method(const Run& run, double relaxation) {
  if (run.method.ends_with("-paper")) return {StepRule::paper};
  if (run.given.empty()) return {};
  return {.rule = StepRule::constant,
          .terms = {{.sigma = run.given.at(0), .gamma1 = run.given.at(1), .gamma2 = run.given.at(2)}},
          .relaxation = relaxation};
}

template <class Image>
void solve_lifted(const auto& problem, const Run& run, Image image_of) {
  const auto by = [&](const auto& method) {
    solve(problem, method, {.tolerance = 0, .max_iterations = 10'000'000}, Tracer<Image>{run, image_of});
  };
  const std::vector<double>& given = run.given;
  if (run.method == "pdhg")
    by(given.empty() ? Pdhg{} : Pdhg{.tau = given.at(0), .relaxation = 1.9});
  else if (run.method == "admm")
    by(Admm{.penalties = given});
  else if (run.method == "vs")
    by(given.empty() ? VariableSmoothing{} : VariableSmoothing{given.at(0)});
  else if (run.method == "ds")
    by(given.empty() ? DoubleSmoothing{}
                     : DoubleSmoothing{.rho = given.at(0), .mu = given.at(1), .kappa = given.at(2)});
  else
    throw std::invalid_argument("no method " + run.method + " for this form");
}

void solve_terms(const auto& regularizer, const Run& run) {
  const auto problem = minimize(half_squared_distance(run.noisy) + regularizer);
  const auto itself = [](const VectorXd& x) { return x; };
  const Options options{.tolerance = 0, .max_iterations = 10'000'000};
  Tracer<decltype(itself)> tracer{run, itself};
  if (run.method.starts_with("fbf"))
    solve(problem, paper_method<ForwardBackwardForward>(run, 1), options, tracer);
  else if (run.method.starts_with("fb"))
    solve(problem, paper_method<ForwardBackward>(run, 1.9), options, tracer);
  else
    solve_lifted(problem, run, itself);
}

void solve_products(const Grid& grid, bool modified, const Run& run) {
  const auto norms = separable_sum(0.06 * group_norm(2), 0.2 * group_norm(2));
  const auto data = half_squared_distance(run.noisy);
  if (modified) {
    const auto N =
        block_operator(std::tuple{gradient(grid), -identity()}, std::tuple{zero_block(), backward_differences(grid)});
    solve_lifted(minimize(separable_sum(data, zero()) + compose(norms, N)), run,
                 [](const auto& u) { return std::get<0>(u); });
  } else {
    const auto N = block_diagonal(gradient(grid), second_differences(grid));
    const auto of_sum = compose_tight_frame(data, horizontal_stack(identity(), identity()), 2);
    solve_lifted(minimize(of_sum + compose(norms, N)), run,
                 [](const auto& u) -> VectorXd { return std::get<0>(u) + std::get<1>(u); });
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() < 8) throw std::invalid_argument("too few arguments; comparison.py runs this program");
  const Grid grid{.shape = {std::stol(words[1]), std::stol(words[2])}, .channels = std::stol(words[3])};
  Eigen::MatrixXd images(grid.size(), 3);
  if (!std::ifstream(words[0], std::ios::binary)
           .read(reinterpret_cast<char*>(images.data()), images.size() * Index{sizeof(double)}))
    throw std::invalid_argument("cannot read three images from " + words[0]);

  Run run{images.col(0), images.col(1), images.col(2), std::stod(words[6]), words[7], {}};
  for (std::size_t i = 8; i < words.size(); ++i) run.given.push_back(std::stod(words[i]));
  if (words[5] == "products")
    solve_products(grid, words[4] == "mic", run);
  else if (words[4] == "mic")
    solve_terms(mic_regularizer(grid), run);
  else
    solve_terms(ic_regularizer(grid), run);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
