#pragma once

// A problem of tests/fixtures/judged.py with its reference answer, and changes whose effect on that answer is known.

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <istream>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "support/seeded.hpp"

namespace judge {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The last takes far longer than the others.
inline constexpr std::array change_names{"none",       "rows",      "columns",   "weight", "offset",
                                         "far_bounds", "far_start", "neighbour", "tall",   "wide",
                                         "variables",  "stack",     "resolvent", "map",    "repeated"};

/// g(S x - r), where g is the function of this index in its family.
struct Term {
  std::string family;
  std::size_t index = 0;
  MatrixXd S;
  VectorXd r;
};

/// min weight (<c, x> + |F x|^2 / 2 + <ridge, (x - centre)^2> / 2 + the terms), with the bounds on x and A x.
struct Problem {
  /// Nothing at the end of the file.
  static std::optional<Problem> read(std::istream& in) {
    Problem p;
    double ridge = 0;
    Index n = 0;
    Index factors = 0;
    Index rows = 0;
    std::size_t terms = 0;
    if ((in >> std::ws).eof()) return {};
    if (!(in >> p.seed >> p.truth >> p.optimum >> ridge >> n >> factors >> rows >> terms))
      throw std::runtime_error("a judged problem cannot be read");
    for (VectorXd* each : {&p.answer, &p.c, &p.lower, &p.upper}) *each = numbers(in, n, 1);
    p.F = numbers(in, factors, n);
    p.A = numbers(in, rows, n);
    for (VectorXd* each : {&p.low, &p.high}) *each = numbers(in, rows, 1);
    p.terms.resize(terms);
    for (Term& term : p.terms) {
      in >> term.family >> term.index >> rows;
      term.S = numbers(in, rows, n);
      term.r = numbers(in, rows, 1);
    }
    p.ridge = VectorXd::Constant(n, ridge);
    p.centre = p.start = VectorXd::Zero(n);
    p.units = VectorXd::Ones(n);
    return p;
  }

  /// `large` is a power of two, so that a change of units is exact and keeps a singular matrix singular.
  Problem changed(std::string_view change, double large) const {
    Seeded random(seed);
    Problem p = *this;
    p.spelling = change;
    const auto factors = [&](Index size) {
      VectorXd result(size);
      for (double& factor : result) factor = std::pow(large, static_cast<double>(random.integer(-1, 1)));
      return result;
    };
    const auto whole_numbers = [&] { return (2 * random.vector(c.size())).array().round().matrix().eval(); };
    if (change == "rows") p.rescale_rows(factors(A.rows()));
    if (change == "columns") p.rescale_columns(factors(c.size()));
    if (change == "weight") p.weight = random.chance(0.5) ? large : 1 / large;
    if (change == "offset") p.translate(large * whole_numbers());
    if (change == "far_start") p.start = large * whole_numbers();
    if (change == "neighbour") p.add_neighbour(large * large);
    if (change == "tall") p.repeat_rows(10);
    if (change == "wide") p.add_fixed_columns(random);
    if ((change == "resolvent" || change == "map") && (truth == "solvable" || truth == "infeasible"))
      p.plant_map(random);
    if (change == "repeated") p.repeat(130 / c.size() + 1);
    if (change == "far_bounds" && (truth == "solvable" || truth == "infeasible"))
      for (VectorXd* bound : {&p.lower, &p.upper, &p.low, &p.high}) *bound = bound->cwiseMax(-1e20).cwiseMin(1e20);
    return p;
  }

  /// One copy of x, as it is in the problem that was read.
  VectorXd original(const VectorXd& x, Index copy) const {
    return (x - centre).cwiseQuotient(units).segment(copy * answer.size(), answer.size());
  }

  std::uint64_t seed = 0;
  /// `solvable`, `infeasible` or `unbounded`. `neither` has a ray of descent and no feasible point, so that both
  /// statuses are true of it. `falling` is unbounded, but perhaps along no ray that proves it.
  std::string truth;
  double optimum = 0, weight = 1;
  Index copies = 1;
  VectorXd answer, c, ridge, centre, lower, upper, low, high, start, units;
  MatrixXd F, A;
  MatrixXd M;  ///< If given, the problem is the inclusion with M (x - answer) added.
  std::string spelling;
  std::vector<Term> terms;

 private:
  static MatrixXd numbers(std::istream& in, Index rows, Index cols) {
    MatrixXd result(rows, cols);
    std::string word;
    for (double& entry : result.reshaped()) entry = in >> word ? std::strtod(word.c_str(), nullptr) : 0;
    return result;
  }

  void rescale_rows(const VectorXd& by) {
    A = by.asDiagonal() * A;
    for (VectorXd* bound : {&low, &high}) bound->array() *= by.array();
  }

  void rescale_columns(const VectorXd& by) {
    units = by;
    const VectorXd inverse = by.cwiseInverse();
    for (VectorXd* bound : {&lower, &upper}) bound->array() *= by.array();
    for (MatrixXd* matrix : {&F, &A}) *matrix *= inverse.asDiagonal();
    for (Term& term : terms) term.S *= inverse.asDiagonal();
    c.array() *= inverse.array();
    ridge.array() *= inverse.array().square();
  }

  void translate(const VectorXd& by) {
    for (VectorXd* point : {&centre, &lower, &upper}) *point += by;
    for (VectorXd* bound : {&low, &high}) *bound += A * by;
    for (Term& term : terms) term.r += term.S * by;
    c -= F.transpose() * (F * by);
  }

  /// One more unknown, which a row of its own holds at `size`.
  void add_neighbour(double size) {
    const Index n = c.size();
    const auto append = [](VectorXd& to, double entry) {
      to.conservativeResizeLike(VectorXd::Constant(to.size() + 1, entry));
    };
    for (Term& term : terms) term.S.conservativeResizeLike(MatrixXd::Zero(term.S.rows(), n + 1));
    F.conservativeResizeLike(MatrixXd::Zero(F.rows(), n + 1));
    A.conservativeResizeLike(MatrixXd::Zero(A.rows() + 1, n + 1));
    A(A.rows() - 1, n) = 1;
    for (VectorXd* each : {&c, &ridge, &centre, &start, &lower}) append(*each, 0);
    for (VectorXd* each : {&low, &high, &units}) append(*each, size);
    append(upper, std::numeric_limits<double>::infinity());
  }

  void repeat_rows(Index count) {
    A = A.replicate(count, 1).eval();
    for (VectorXd* bound : {&low, &high}) *bound = bound->replicate(count, 1).eval();
  }

  /// Five times as many as there are rows, whose unknowns are held at zero.
  void add_fixed_columns(Seeded& random) {
    Index more = 5 * A.rows();
    for (const Term& term : terms) more += 5 * term.S.rows();
    const auto widen = [&](MatrixXd& matrix) {
      matrix.conservativeResize(Eigen::NoChange, c.size() + more);
      matrix.rightCols(more).reshaped() = random.vector(matrix.rows() * more);
    };
    for (Term& term : terms) widen(term.S);
    widen(F);
    widen(A);
    for (VectorXd* each : {&c, &ridge, &centre, &start, &lower, &upper})
      each->conservativeResizeLike(VectorXd::Zero(A.cols()));
    units = VectorXd::Ones(A.cols());
  }

  /// A rotation about the answer leaves it a solution. With a ridge, here or in the problem, it is the only one.
  void plant_map(Seeded& random) {
    const MatrixXd S = (2 * random.vector(c.size() * c.size())).array().round().reshaped(c.size(), c.size());
    M = S - S.transpose();
    if (ridge.isZero(0)) M.diagonal().setConstant(0.5);
  }

  /// Side by side, if all its functions are entrywise.
  void repeat(Index count) {
    if (std::ranges::any_of(terms, [](const Term& term) { return term.family != "entrywise"; })) return;
    copies = count;
    const auto along_diagonal = [count](MatrixXd& block) {
      MatrixXd all = MatrixXd::Zero(count * block.rows(), count * block.cols());
      for (Index k = 0; k < count; ++k)
        all.block(k * block.rows(), k * block.cols(), block.rows(), block.cols()) = block;
      block = all;
    };
    for (VectorXd* each : {&c, &ridge, &centre, &lower, &upper, &low, &high, &start, &units})
      *each = each->replicate(count, 1).eval();
    for (MatrixXd* matrix : {&F, &A}) along_diagonal(*matrix);
    for (Term& term : terms) {
      along_diagonal(term.S);
      term.r = term.r.replicate(count, 1).eval();
    }
  }
};

}  // namespace judge
