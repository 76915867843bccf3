#pragma once

// Problems that are built round a known answer, and then changed in ways whose effect on that answer is known.

#include <Eigen/Core>
#include <Eigen/QR>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <string_view>

#include "support/any_function.hpp"
#include "support/seeded.hpp"

namespace planted {

using Eigen::MatrixXd;

inline constexpr double no_bound = std::numeric_limits<double>::infinity();

enum class Family : std::uint8_t { linear, entrywise, coupled, set, parallel };
enum class Change : std::uint8_t {
  none,
  far_bound,
  far_ball,
  redundant_row,
  independent,
  offset,
  outlier,
  row,
  column,
  far_start,
  again
};
enum class Way : std::uint8_t { chosen, fb, fbf, pdhg, admm };

inline constexpr std::array change_names{
    "none",          "far bound", "far ball",         "redundant row",       "independent variable",
    "offset",        "outlier",   "one row rescaled", "one column rescaled", "far start",
    "changed matrix"};
inline constexpr std::array way_names{"no method", "fb", "fbf", "pdhg", "admm"};

/// min <c, x> + |Q x - b|^2 / 2 + |T x - t|_1 + g(S x - r), with lower <= x <= upper and low <= A x <= high. The linear
/// family has only c and the bounds. In the parallel one g is |K .|_1 □ |.|_1.
template <class Real>
struct Data {
  Eigen::MatrixX<Real> Q, A, T, S, K;
  Eigen::VectorX<Real> c, b, lower, upper, low, high, t, r;

  template <class Other>
  void assign(const Data<Other>& d) {
    const auto cast = [](const auto&... each) { return std::tuple(each.template cast<Real>().eval()...); };
    std::tie(Q, A, T, S, K) = cast(d.Q, d.A, d.T, d.S, d.K);
    std::tie(c, b, lower, upper, low, high, t, r) = cast(d.c, d.b, d.lower, d.upper, d.low, d.high, d.t, d.r);
  }
};

/// Its entries are about 1, and its answer is the only one and well conditioned.
class Instance : public Data<double> {
 public:
  Instance(Seeded& random, Family its_family) : family(its_family), x(random.vector(random.integer(2, 6), 0.65)) {
    const Index n = x.size();
    units = VectorXd::Ones(n);
    start = c = VectorXd::Zero(n);
    plant_constraints(random);
    Q = orthogonal(random, n) * random.factors(n, 0.5).asDiagonal();
    b = Q * x + (random.chance(0.2) ? 0 : 1) * random.vector(n);
    T = random.matrix(3, n);
    S = random.matrix(4, n);
    K = orthogonal(random, 4) * random.factors(4, 0.5).asDiagonal();
    t = T * x;
    r = S * x;
    if (family == Family::linear) return;

    VectorXd signs = random.vector(3).cwiseMax(-1).cwiseMin(1);
    signs[0] = 1;
    for (Index i = 0; i < 3; ++i) t[i] -= std::abs(signs[i]) == 1 ? signs[i] * random.uniform(0.2, 2) : 0;
    c -= Q.transpose() * (Q * x - b) + T.transpose() * signs + S.transpose() * plant_term(random);
  }

  /// `large` is a size that the arithmetic can still tell 1 from, by a few digits.
  void change(Seeded& random, Change how, double large) {
    const Index j = random.integer(0, x.size() - 1);
    const double factor = std::pow(large, random.chance(0.5) ? 2.0 / 3 : -2.0 / 3);
    if (how == Change::far_bound) {
      for (VectorXd* bound : {&lower, &upper, &low, &high})
        *bound = bound->cwiseMax(-100 * large).cwiseMin(100 * large);
    } else if (how == Change::far_ball) {
      S = MatrixXd::Identity(x.size(), x.size());
      r = x + random.vector(x.size());
      radius = 100 * large;
    } else if (how == Change::redundant_row) {
      const Index i = random.integer(0, A.rows() - 1);
      const double room = random.chance(0.5) ? 0 : large;
      add_row(2 * A.row(i), 2 * low[i] - room, 2 * high[i] + room);
    } else if (how == Change::independent) {
      add_variable(random, 1e9);
    } else if (how == Change::offset) {
      translate(large * (random.chance(0.5) ? VectorXd::Ones(x.size()).eval() : random.vector(x.size(), 0.7)));
    } else if (how == Change::outlier) {
      t[0] -= 10 * large;
    } else if (how == Change::row) {
      const Index i = random.integer(0, A.rows() - 1);
      A.row(i) *= factor;
      low[i] *= factor;
      high[i] *= factor;
    } else if (how == Change::column || how == Change::again) {
      rescale_column(j, factor);
    } else if (how == Change::far_start) {
      start = 10 * large * random.vector(x.size());
    }
  }

  /// The largest of an entry, in the units in which it is about 1.
  double error(const VectorXd& at) const { return (at - x).cwiseQuotient(units).cwiseAbs().maxCoeff(); }

  Family family;
  VectorXd x, units, start;
  std::size_t function = 0;  ///< Which of its family's list g is.
  double radius = 0;         ///< If positive, g is the ball of this radius instead.

 private:
  static MatrixXd orthogonal(Seeded& random, Index n) { return random.matrix(n, n).householderQr().householderQ(); }

  /// Makes a value active, on the side that leaves zero feasible if asked, or inactive. Returns the multiplier.
  static double plant_bound(Seeded& random, double value, bool is_active, bool holds_zero, double& below,
                            double& above) {
    const auto room = [&] { return random.chance(0.5) ? no_bound : random.uniform(0.2, 2); };
    const bool from_above = holds_zero && value != 0 ? value > 0 : random.chance(0.3);
    const bool is_equality = is_active && (!holds_zero || value == 0) && random.chance(0.2);
    below = is_equality || (is_active && !from_above) ? value : (holds_zero ? std::min(value, 0.0) : value) - room();
    above = is_equality || (is_active && from_above) ? value : (holds_zero ? std::max(value, 0.0) : value) + room();
    return is_active ? (from_above ? 1 : -1) * random.uniform(0.2, 2) : 0;
  }

  /// The active rows are orthogonal on the entries that no bound holds. In the linear family they fix all of those.
  void plant_constraints(Seeded& random) {
    const Index n = x.size();
    const bool holds_zero = random.chance(0.5);
    std::vector<Index> free;
    lower = upper = x;
    for (Index j = 0; j < n; ++j) {
      const bool is_active = random.chance(x[j] == 0 ? 0.7 : 0.2);
      c[j] -= plant_bound(random, x[j], is_active, holds_zero, lower[j], upper[j]);
      if (!is_active) free.push_back(j);
    }
    const auto count = std::ssize(free);
    const Index active = family == Family::linear ? count : random.chance(0.4) ? 0 : random.integer(0, count);
    A = random.matrix(active + random.integer(1, 3), n);
    if (active > 0) A(Eigen::seqN(0, active), free) = orthogonal(random, count).topRows(active);
    low = high = A * x;
    for (Index i = 0; i < A.rows(); ++i)
      c -= plant_bound(random, low[i], i < active, holds_zero, low[i], high[i]) * A.row(i).transpose();
  }

  /// Sets r, and returns a subgradient of g at S x - r. The catalogue's proxes, which their own tests compare with an
  /// independent solver, give a point of its graph.
  VectorXd plant_term(Seeded& random) {
    const VectorXd u = 1.5 * random.vector(4);
    VectorXd p = u;
    const auto pick = [&](const auto& list) {
      function = static_cast<std::size_t>(random.integer(0, std::ssize(list) - 1));
      list[function].prox(1, u, p);
    };
    if (family == Family::entrywise) pick(entrywise_functions());
    if (family == Family::coupled) pick(coupled_functions());
    if (family == Family::set && random.chance(0.7)) pick(sets());
    if (family == Family::set && p == u) radius = 2 * u.norm();
    if (family != Family::parallel) {
      r -= p;
      return u - p;
    }
    // v = K* q with both in the unit cube. Whichever is on its boundary has a part that is not zero.
    VectorXd q = u / u.cwiseAbs().maxCoeff();
    VectorXd v = K.transpose() * q;
    const double excess = std::max(1.0, v.cwiseAbs().maxCoeff());
    const auto part = [](const VectorXd& dual) { return VectorXd((dual.array().abs() == 1).select(dual, 0)); };
    r -= K.householderQr().solve(part(q / excess)) + part(v / excess);
    return v / excess;
  }

  void add_row(const Eigen::RowVectorXd& row, double below, double above) {
    A.conservativeResize(A.rows() + 1, Eigen::NoChange);
    A.bottomRows(1) = row;
    append(low, below);
    append(high, above);
  }

  static void append(VectorXd& to, double entry) {
    to.conservativeResize(to.size() + 1);
    to[to.size() - 1] = entry;
  }

  /// Held at `size` by an equality, or by its bound against a cost.
  void add_variable(Seeded& random, double size) {
    const Index n = x.size();
    const bool by_row = random.chance(0.5);
    for (MatrixXd* matrix : {&Q, &A, &T, &S}) matrix->conservativeResizeLike(MatrixXd::Zero(matrix->rows(), n + 1));
    if (by_row) add_row(Eigen::RowVectorXd::Unit(n + 1, n), size, size);
    append(lower, by_row ? 0 : size);
    append(upper, no_bound);
    append(c, by_row ? 0 : 1);
    append(x, size);
    append(units, size);
    append(start, 0);
  }

  void translate(const VectorXd& by) {
    for (VectorXd* point : {&x, &lower, &upper}) *point += by;
    for (VectorXd* bound : {&low, &high}) *bound += A * by;
    b += Q * by;
    t += T * by;
    r += S * by;
  }

  void rescale_column(Index j, double factor) {
    for (MatrixXd* matrix : {&Q, &A, &T, &S}) matrix->col(j) /= factor;
    for (VectorXd* point : {&x, &lower, &upper, &units}) (*point)[j] *= factor;
    c[j] /= factor;
  }
};

struct Trial {
  Family family;
  Change change;
  Way way;
  opsplit::Report report;
  double error;
  bool is_wrong;      ///< A status that the planted answer contradicts, as by an error of a hundred tolerances.
  bool is_gap_wrong;  ///< A lower bound above the value at the planted answer.
};

/// One seeded problem, solved in `Real`.
template <class Real>
class Transformed {
  static constexpr bool is_float = sizeof(Real) == 4;

 public:
  /// A hundred times the tolerance, which allows for the condition of all but a few of the problems.
  static constexpr double slack = is_float ? 1e-2 : 1e-4;

  /// The seeds take turns with the changes. Without `way`, they do with the methods too.
  static Trial run(std::uint64_t seed, std::optional<Way> way = {}) {
    Seeded random(seed);
    const auto change = static_cast<Change>(seed % change_names.size());
    auto family = static_cast<Family>(random.integer(change == Change::outlier ? 1 : 0, 4));
    if (change == Change::far_ball) family = Family::set;
    Instance plain(random, family);
    while (change == Change::far_ball && plain.radius == 0) plain = Instance(random, family);
    Instance changed = plain;
    changed.change(random, change, is_float ? 1e4 : 1e8);
    return Transformed(plain, changed, change,
                       way.value_or(static_cast<Way>(seed / change_names.size() % way_names.size())))
        .trial_;
  }

 private:
  Transformed(const Instance& plain, const Instance& changed, Change change, Way way)
      : changed_(changed), trial_{changed.family, change, way, {}, 0, false, false} {
    using namespace opsplit;
    using std::cref;
    d_.assign(change == Change::again ? plain : changed);
    const auto program = linear(cref(d_.c)) + box(cref(d_.lower), cref(d_.upper)) +
                         compose(box(cref(d_.low), cref(d_.high)), cref(d_.A));
    const auto with = [&](const auto& g) {
      solve_in_turn(minimize(program + least_squares(cref(d_.Q), cref(d_.b)) +
                             compose(l1_norm(), cref(d_.T), cref(d_.t)) + compose(g, cref(d_.S), cref(d_.r))));
    };
    const std::size_t k = changed.function;
    if (changed.family == Family::linear) solve_in_turn(minimize(program));
    if (changed.family == Family::entrywise) with(entrywise_functions()[k]);
    if (changed.family == Family::coupled) with(coupled_functions()[k]);
    if (changed.family == Family::set) with(changed.radius > 0 ? AnyCoupled<true>(l2_ball(changed.radius)) : sets()[k]);
    if (changed.family == Family::parallel) with(inf_conv(compose(l1_norm(), cref(d_.K)), l1_norm()));
  }

  void solve_in_turn(const auto& problem) {
    using namespace opsplit;
    const Options options{.max_iterations = 30'000};
    const Eigen::VectorX<Real> start = changed_.start.cast<Real>();
    if (trial_.change == Change::again) {
      auto solver = trial_.way == Way::admm ? make_solver(std::cref(problem), Admm{}) : make_solver(std::cref(problem));
      solver.solve(options);
      d_.assign(changed_);
      const auto& result = solver.solve(options);
      judge(result, result.x.template cast<double>());
      return;
    }
    const auto result = trial_.way == Way::fb     ? solve(problem, ForwardBackward{}, options, start)
                        : trial_.way == Way::fbf  ? solve(problem, ForwardBackwardForward{}, options, start)
                        : trial_.way == Way::pdhg ? solve(problem, Pdhg{}, options, start)
                        : trial_.way == Way::admm ? solve(problem, Admm{}, options, start)
                                                  : solve(problem, options, start);
    judge(result, result.x.template cast<double>());
  }

  void judge(const opsplit::Report& report, const VectorXd& x) {
    using opsplit::Status;
    trial_.report = report;
    trial_.error = changed_.error(x);
    trial_.is_wrong = report.status == Status::converged
                          ? !(trial_.error <= slack)
                          : report.status == Status::infeasible || report.status == Status::unbounded;
    trial_.is_gap_wrong = report.primal_value - report.gap > planted_value();
  }

  /// An upper bound on the optimum of the data as they were rounded. Infinite where none is at hand.
  double planted_value() const {
    using Wide = Eigen::VectorX<long double>;
    Data<long double> d;
    d.assign(d_);
    const Wide x = changed_.x.cast<long double>().cwiseMax(d.lower).cwiseMin(d.upper);
    const Wide rows = d.A * x;
    if ((rows.array() < d.low.array() || rows.array() > d.high.array()).any()) return no_bound;
    long double value = d.c.dot(x);
    if (changed_.family == Family::linear) return static_cast<double>(value);
    if (changed_.family != Family::entrywise) return no_bound;
    value += (d.Q * x - d.b).squaredNorm() / 2 + (d.T * x - d.t).template lpNorm<1>();
    return static_cast<double>(
        value + entrywise_functions()[changed_.function].value(Wide(d.S * x - d.r).cast<double>().eval()));
  }

  const Instance& changed_;
  Data<Real> d_;
  Trial trial_;
};

}  // namespace planted
