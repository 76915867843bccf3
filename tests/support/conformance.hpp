// The table that runs the conformance kit over the catalogue. Each family's test file adds its rows:
//
//   conformance::row("box", [](const auto& like) { return box(-conformance::positive(like), 1.0); });
//   conformance::row<Eigen::VectorXcd>("group_norm", [](const auto&) { return group_norm(2); }, {.sizes = {0, 2, 22}});
//   conformance::linear_row("gradient", gradient(grid), Eigen::VectorXf(12), Eigen::VectorXf(24));
//   conformance::matches_cvxpy("penalties", "l1_norm", l1_norm());
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <cstdint>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "opsplit/check.hpp"
#include "opsplit/spaces/eigen.hpp"
#include "support/catch.hpp"
#include "support/seeded.hpp"

namespace conformance {

using opsplit::Index;

struct Row {
  std::vector<Index> sizes{0, 1, 11};
  /// Huge entries are about this large in double, and tiny ones its reciprocal. Float takes the eighth root.
  double huge = 1e96;
  bool in_place = true;
  /// Stands in for the kit's own if it is larger, for a part that stops an inner iteration short of rounding.
  double accuracy = 0;
};

/// Normal entries, in an Eigen vector or matrix of the type and shape of `like`.
template <class V>
V normal(V like, std::uint64_t seed = 1) {
  using Real = typename V::RealScalar;
  Seeded random(seed);
  for (auto& entry : opsplit::detail::entries(like)) {
    entry = static_cast<Real>(random.normal());
    if constexpr (requires { entry.imag(); }) entry.imag(static_cast<Real>(random.normal()));
  }
  return like;
}

/// As many real entries as `like` has, between 1/3 and 3.
template <class V>
Eigen::VectorX<typename V::RealScalar> positive(const V& like, std::uint64_t seed = 2) {
  return Seeded(seed).factors(like.size(), 0.95).template cast<typename V::RealScalar>();
}

template <class V>
struct Input {
  const char* name;
  V x;
  opsplit::CheckOptions options;
};

template <class V>
std::vector<Input<V>> inputs(const V& like, const Row& row) {
  using opsplit::detail::checking::times;
  constexpr double epsilon = opsplit::detail::epsilon_of<V>;
  const double huge = epsilon > 1e-10 ? std::pow(row.huge, 0.125) : row.huge;
  const V x = normal(like, 3);
  V tied = like;
  int count = 0;
  for (auto& entry : opsplit::detail::entries(tied)) entry = ++count % 3 == 0 ? -1 : 1;
  const auto options = [&](int trials, double step) {
    const double tolerance = row.accuracy > std::cbrt(epsilon * epsilon) ? row.accuracy : 0;
    return opsplit::CheckOptions{.tolerance = tolerance, .step = step, .trials = trials, .in_place = row.in_place};
  };
  return {{"normal", x, options(6, 1)},
          {"zero", times(0, x), options(1, 1)},
          {"tied", tied, options(1, 1)},
          {"tied, short step", tied, options(1, 0.25)},
          {"huge", times(huge, x), options(1, 1)},
          {"tiny", times(1 / huge, x), options(1, 1)}};
}

inline void expect(const std::string& name, const char* input, Index size, double epsilon,
                   const opsplit::CheckReport& report) {
  INFO(name << " at " << input << " input of size " << size << " with epsilon " << epsilon << ": " << report);
  CHECK(static_cast<bool>(report));
}

template <class V>
void run(const std::string& name, const opsplit::detail::checking::Subject<V>& subject, const V& like, const Row& row) {
  for (const auto& [input, x, options] : inputs(like, row))
    expect(name, input, x.size(), opsplit::detail::epsilon_of<V>, check_subject(subject, x, options));
}

/// A function or monotone operator on the one space of `like`, which may be a matrix.
template <class A, class V>
void row_on(const std::string& name, const A& a, const V& like, const Row& row = {}) {
  static_assert(opsplit::detail::checking::Checkable<A, V>);
  opsplit::detail::validate(a, like);
  run(name, opsplit::detail::checking::Subject<V>(a), like, row);
}

/// `make(like)` gives the part for the space of `like`: each size of each of `Vectors`, by default double and float.
template <class... Vectors, class Make>
void row(const std::string& name, const Make& make, const Row& settings = {}) {
  if constexpr (sizeof...(Vectors) == 0) {
    row<Eigen::VectorXd, Eigen::VectorXf>(name, make, settings);
  } else {
    for (const Index size : settings.sizes)
      (row_on(name, make(Vectors(Vectors::Zero(size))), Vectors(Vectors::Zero(size)), settings), ...);
  }
}

/// A linear operator from the space of x to that of y, whose entries do not matter.
template <class L, class X, class Y>
void linear_row(const std::string& name, const L& op, const X& x, const Y& y, const Row& row = {}) {
  const auto from = inputs(x, row);
  const auto to = inputs(y, row);
  for (std::size_t i = 0; i < from.size(); ++i)
    expect(name, from[i].name, x.size(), opsplit::detail::epsilon_of<X>,
           opsplit::check_linear_operator(op, from[i].x, to[i].x, from[i].options));
}

/// The matrix or vector called `key` in fixtures/`file`.txt.
inline Eigen::MatrixXd fixture(const std::string& file, const std::string& key) {
  std::ifstream stream(std::string(OPSPLIT_FIXTURES) + "/" + file + ".txt");
  std::string name;
  for (Index rows = 0, cols = 0; stream >> name >> rows >> cols;) {
    Eigen::MatrixXd matrix(rows, cols);
    for (double& entry : opsplit::detail::entries(matrix)) stream >> entry;
    if (name == key) return matrix;
  }
  FAIL("the fixture " << file << " has no " << key);
  return {};
}

template <class V>
void compare(const std::string& file, const std::string& name, const opsplit::detail::checking::Subject<V>& f) {
  INFO(name << " against CVXPY");
  const V x = fixture(file, name + ".x");
  const V expected = fixture(file, name + ".prox");
  V p = opsplit::detail::checking::poisoned(x);
  f.primal.resolvent(fixture(file, name + ".step")(0), x, p);
  // An interior-point method's answer is good to about the root of its gap.
  CHECK((p - expected).norm() < 2e-5);
  if (f.primal.value)
    CHECK(static_cast<double>(f.primal.value(p)) == Approx(fixture(file, name + ".value")(0)).margin(1e-4));
}

/// Compares the prox, and the value there, with the case `name` that fixtures/proxes.py wrote to `file`.
template <class V = Eigen::VectorXd, class F>
void matches_cvxpy(const std::string& file, const std::string& name, const F& f) {
  compare(file, name, opsplit::detail::checking::Subject<V>(f));
}

}  // namespace conformance
