#pragma once

#include <filesystem>
#include <iostream>
#include <vector>

#include "arrays.hpp"

namespace bench {

using Sparse = Eigen::SparseMatrix<double>;

/// A case of the shared `problems/models`, as its `make.py` writes it. An argument FILE:FORM picks one of its forms.
class Model {
 public:
  explicit Model(const std::string& argument)
      : form(argument.substr(std::min(argument.find(':'), argument.size() - 1) + 1)),
        name(std::filesystem::path(argument).stem()),
        arrays_(read_arrays(argument.substr(0, argument.find(':')))) {
    if (arrays_.empty()) throw std::runtime_error(argument + " cannot be read");
  }

  const Eigen::MatrixXd& matrix(const std::string& key) const { return arrays_.at(key); }
  Eigen::VectorXd vector(const std::string& key) const { return matrix(key).reshaped(); }
  double number(const std::string& key) const { return matrix(key)(0); }

  Sparse sparse(const std::string& key) const {
    const Eigen::VectorXi rows = vector(key + "_i").cast<int>();
    const Eigen::VectorXi cols = vector(key + "_j").cast<int>();
    const Eigen::VectorXi shape = vector(key + "_shape").cast<int>();
    std::vector<Eigen::Triplet<double>> entries;
    for (Eigen::Index k = 0; const double value : vector(key + "_v")) {
      entries.emplace_back(rows[k], cols[k], value);
      ++k;
    }
    Sparse result(shape[0], shape[1]);
    result.setFromTriplets(entries.begin(), entries.end());
    return result;
  }

  /// The largest difference from a reference, over the largest entry of that.
  double distance(const Eigen::VectorXd& found, const std::string& key = "xref") const {
    return (found - vector(key)).lpNorm<Eigen::Infinity>() / vector(key).lpNorm<Eigen::Infinity>();
  }

  double objective_error(const opsplit::Report& report, const std::string& key = "opt") const {
    return std::abs(report.objective / number(key) - 1);
  }

  /// Prints a line: the case, the status, the least seconds of solve(), the iterations, error(result) and the strategy.
  void time(const auto& solve, const auto& error) const {
    std::optional<decltype(solve())> result;
    const double seconds = least_seconds([&] { result.emplace(solve()); });
    std::cout << name << ':' << form << ' ' << result->status << ' ' << seconds << ' ' << result->iterations << ' '
              << error(*result) << ' ' << result->strategy << '\n';
  }

  /// The same with the error of the objective.
  void time(const auto& solve) const {
    time(solve, [&](const opsplit::Report& report) { return objective_error(report); });
  }

  std::string form, name;

 private:
  Arrays arrays_;
};

inline constexpr opsplit::Options ten_seconds{.max_iterations = 100'000'000, .time_limit = 10};

/// The `main` of a program that runs each of its arguments.
inline int run_all(int argc, char** argv, void (*run)(const std::string&)) try {
  std::cout << std::unitbuf;
  for (const std::string& argument : std::vector<std::string>(argv + 1, argv + argc)) run(argument);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

}  // namespace bench
