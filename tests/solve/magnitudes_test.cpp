// Small problems whose data have several magnitudes. Each answer is a closed form, and is compared entry by entry.
#include <cmath>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr double no_limit = std::numeric_limits<double>::infinity();

/// Calls judge(result) with no method, and with each that solves the problem as it is stated.
template <class Problem, class V>
void with_each_method(const Problem& problem, const V& start, const auto& judge) {
  const auto with = [&](const auto&... method) {
    const auto result = solve(problem, method..., Options{}, start);
    CAPTURE(result.strategy, result.status, result.iterations, result.x.transpose());
    judge(result);
  };
  with();
  with(ForwardBackward{});
  with(ForwardBackwardForward{});
  with(Pdhg{});
  with(Admm{});
  with(Pmm{});
  if constexpr (MethodFor<Fista, Problem>) with(Fista{});
}

/// The smoothing methods need not arrive, but may not claim to have.
void check_smoothed(const auto& problem, const VectorXd& answer, const VectorXd& slack) {
  const auto with = [&]<class Method>(const Method& method) {
    if constexpr (MethodFor<Method, std::remove_cvref_t<decltype(problem)>>) {
      const auto result = solve(problem, method, {.max_iterations = 1000});
      CAPTURE(result.method, result.x.transpose());
      CHECK((result.status != Status::converged || ((result.x - answer).array().abs() <= slack.array()).all()));
    }
  };
  with(VariableSmoothing{});
  with(DoubleSmoothing{});
}

/// The answer is `offset + shape`, and each entry must be found to 1e-4 of that of `shape`, or of 1.
void check_solved(const auto& problem, const VectorXd& shape, double offset = 0) {
  const VectorXd answer = shape.array() + offset;
  const VectorXd slack = 1e-4 * shape.cwiseAbs().cwiseMax(1);
  with_each_method(problem, VectorXd::Zero(shape.size()).eval(), [&](const auto& result) {
    CHECK(result.status == Status::converged);
    CHECK(((result.x - answer).array().abs() <= slack.array()).all());
  });
  check_smoothed(problem, answer, slack);
}

/// min <c, x> with low <= A x <= high and lower <= x <= upper.
template <class Real>
struct SmallProgram {
  auto problem() const { return minimize(linear(c) + box(lower, upper) + compose(box(low, high), A)); }

  Eigen::VectorX<Real> c;
  Eigen::MatrixX<Real> A;
  Eigen::VectorX<Real> low, high, lower, upper;
};
using Lp = SmallProgram<double>;

VectorXd pair(double first, double second) { return Eigen::Vector2d(first, second); }
VectorXd single(double entry) { return VectorXd::Constant(1, entry); }

const VectorXd zeros = pair(0, 0), no_upper = pair(no_limit, no_limit), no_lower = -no_upper;
const VectorXd jump{{0, 0, 0, 0, 1, 1, 1, 1}};
const VectorXd smoothed_jump = 0.1 + 0.8 * jump.array();

template <class Real>
auto ic_of(const VectorXd& b) {
  return minimize(half_squared_distance(b.cast<Real>().eval()) +
                  ic_regularizer(Grid{.shape = {8}}, {.alpha1 = 0.4, .alpha2 = 0.8}));
}

}  // namespace

TEST_CASE("A bound that is never reached does not loosen the test") {
  const MatrixXd A{{1, 2}, {3, 1}};
  for (const double far : {1e3, 1e10, 1e30})
    check_solved(Lp{pair(-1, -1), A, no_lower, pair(4, 7), zeros, pair(far, far)}.problem(), pair(2, 1));

  using Eigen::Vector2f;
  const SmallProgram<float> in_float{Vector2f(-1, -1), A.cast<float>(), no_lower.cast<float>(),
                                     Vector2f(4, 7),   Vector2f(0, 0),  Vector2f(1e6, 1e6)};
  with_each_method(in_float.problem(), Eigen::VectorXf::Zero(2).eval(), [](const auto& result) {
    CHECK(result.status == Status::converged);
    CHECK((result.x - Vector2f(2, 1)).norm() < 1e-2);
  });
}

TEST_CASE("One large row or cost hides neither the others, nor that there is no solution") {
  Lp program{pair(1, 0), MatrixXd::Identity(2, 2), pair(1, 1e7), pair(no_limit, 1e7), zeros, no_upper};
  check_solved(program.problem(), pair(1, 1e7));

  program.upper[0] = 0.5;
  with_each_method(program.problem(), zeros, [](const auto& result) { CHECK(result.status == Status::infeasible); });

  const Lp unbounded{pair(-1, 1e8), MatrixXd::Identity(2, 2), pair(1, 1), no_upper, zeros, no_upper};
  with_each_method(unbounded.problem(), zeros, [](const auto& result) { CHECK(result.status == Status::unbounded); });
}

TEST_CASE("Neither an outlier nor an offset moves a median") {
  const auto median = [](const VectorXd& b) { return minimize(compose(l1_norm(), MatrixXd::Ones(5, 1).eval(), b)); };
  check_solved(median(VectorXd{{1, 2, 3, 4, 1e7}}), single(3));
  check_solved(median(1e8 + VectorXd{{1, 2, 3, 4, 10}}.array()), single(3), 1e8);
}

TEST_CASE("An offset only moves a denoised signal") {
  for (const double offset : {0.0, 1e6, 1e8}) {
    CAPTURE(offset);
    check_solved(ic_of<double>(jump.array() + offset), smoothed_jump, offset);
  }
  check_solved(minimize(half_squared_distance((jump.array() + 1e10).matrix().eval()) +
                        tv_regularizer(Grid{.shape = {8}}, {.alpha1 = 0.4})),
               smoothed_jump, 1e10);
}

TEST_CASE("Where float cannot reach the tolerance, the solve says so soon and returns a good point") {
  const auto check = [](const VectorXd& b, const VectorXd& answer, double slack) {
    with_each_method(ic_of<float>(b), Eigen::VectorXf::Zero(8).eval(), [&](const auto& result) {
      const double error = (result.x.template cast<double>() - answer).head(7).cwiseAbs().maxCoeff();
      CHECK((result.status == Status::precision_limit || result.status == Status::converged));
      CHECK(error < (result.status == Status::converged ? 2e-3 : slack));
      CHECK(result.iterations < 20'000);
    });
  };
  check(jump.array() + 1e3, smoothed_jump.array() + 1e3, 5e-3);
  check(VectorXd{{0, 0, 0, 0, 1, 1, 1, 65535}}, VectorXd{{0, 1. / 30, 4. / 30, 7. / 30, 0.9, 1, 1.1, 65534.6}}, 2e-2);
  CHECK(solve(ic_of<float>(jump.array() + 1e5)).status == Status::precision_limit);
}

TEST_CASE("A gradient that is merely small is not taken for a solution") {
  const auto check = [](const auto& problem, const VectorXd& answer, const VectorXd& units) {
    with_each_method(problem, zeros, [&](const auto& result) {
      CHECK((result.status != Status::converged || (result.x - answer).cwiseQuotient(units).norm() < 1e-2));
      CHECK((result.status != Status::infeasible && result.status != Status::unbounded));
    });
  };
  const auto fit = [](const MatrixXd& A, const VectorXd& b, double weight) {
    return minimize(least_squares(A, b) + weight * l1_norm());
  };
  const MatrixXd nearly_singular{{1, 1}, {1, 1 + 1e-5}};
  check(fit(nearly_singular, nearly_singular * pair(3, -1), 0), pair(3, -1), pair(1, 1));
  check(fit(MatrixXd{{1, 2}}, single(2), 1e-9), pair(0, 1), pair(1, 1));

  // With Unix times the gradient is below its own rounding, as the manual says. Times of the day are solved.
  const VectorXd seconds = VectorXd::LinSpaced(5, 0, 4);
  MatrixXd times(5, 2);
  times << seconds.array() + 4e4, VectorXd::Ones(5);
  check(fit(times, seconds, 0), pair(1, -4e4), pair(1, 4e4));
  CHECK(solve(fit(times, seconds, 0)).x[0] == Approx(1).epsilon(1e-4));
}

TEST_CASE("An exact answer is recognised when the origin is feasible") {
  check_solved(Lp{pair(1, -1), MatrixXd{{1, -2}}, single(0), single(no_limit), zeros, pair(no_limit, 1)}.problem(),
               zeros);
  check_solved(
      Lp{pair(-1, 0), MatrixXd{{1, -3}}, single(0), single(0), pair(0, -no_limit), pair(1, no_limit)}.problem(),
      pair(1, 1. / 3));
  check_solved(Lp{pair(-3, -2), MatrixXd{{1, 1}, {2, 1}}, no_lower, pair(1e6, 1.8e6), zeros, no_upper}.problem(),
               pair(8e5, 2e5));
}

TEST_CASE("A solver sees a borrowed matrix afresh") {
  MatrixXd A;
  VectorXd b;
  const auto problem = minimize(least_squares(std::cref(A), std::cref(b)) + 0.1 * l1_norm());
  const auto with = [&](const auto&... method) {
    A = MatrixXd::Identity(2, 2);
    b = pair(1, 3);
    auto solver = make_solver(std::cref(problem), method...);
    A(0, 0) = b[0] = 1e5;
    CHECK(solver.solve().x.isApprox(pair(1, 2.9), 1e-5));
    A(0, 0) = b[0] = 1;
    A(1, 1) = b[1] = 1e5;
    const auto& result = solver.solve();
    CAPTURE(result.strategy);
    CHECK(result.status == Status::converged);
    CHECK(result.x.isApprox(pair(0.9, 1), 1e-5));
  };
  with();
  with(ForwardBackward{});
  with(ForwardBackwardForward{});
  with(Pdhg{});
  with(Admm{});
  with(Fista{});
  with(Pmm{});
}

TEST_CASE("The gap closes although an intercept is free") {
  // The columns are orthogonal, so the intercept is the mean of b, and the slope 2 shrunk by 1/4.
  const MatrixXd A{{1, 1}, {-1, 1}, {1, 1}, {-1, 1}};
  const VectorXd b{{8, 4, 6, 2}};
  const auto problem = minimize(least_squares(A, b) + l1_norm(pair(1, 0)));
  constexpr double optimum = (4 + 4 * 0.0625) / 2 + 1.75;
  for (const Index iterations : {1, 2, 5, 20}) {
    const auto early = solve(problem, ForwardBackward{.tau = 0.02}, {.max_iterations = iterations});
    CHECK(early.primal_value - early.gap <= optimum);
  }
  const auto result = solve(problem, {.gap_tolerance = 1e-9});
  CHECK(result.status == Status::gap_reached);
  CHECK(result.x.isApprox(pair(1.75, 5), 1e-4));
}

TEST_CASE("A signal too long to be tested entry by entry is not spoilt by an offset or a hot sample") {
  // Total variation moves each plateau of n samples towards its neighbours by the weight over n.
  constexpr Index plateau = 4;
  constexpr Index size = 12'000;
  VectorXd b(size);
  for (Index i = 0; i < size; ++i) b[i] = static_cast<double>(i / plateau % 2);
  VectorXd answer = 0.1 + 0.8 * b.array();
  const auto check = [&](double offset) {
    const auto result = solve(minimize(half_squared_distance((b.array() + offset).matrix().eval()) +
                                       tv_regularizer(Grid{.shape = {size}}, {.alpha1 = 0.2})));
    CAPTURE(offset, result.iterations);
    CHECK(result.status == Status::converged);
    CHECK((result.x.array() - offset - answer.array()).segment(2 * plateau, size / 2).abs().maxCoeff() < 1e-3);
  };
  check(1e8);
  b[size - 1] = 1e7;
  check(0);
}
