// Matrices split by rows, against the same solves in one process.
#include <Eigen/SparseCore>
#include <functional>
#include <limits>
#include <opsplit/functions/box.hpp>
#include <opsplit/functions/hinge.hpp>
#include <opsplit/functions/kullback_leibler.hpp>
#include <opsplit/functions/l1_norm.hpp>
#include <opsplit/functions/scaled.hpp>
#include <opsplit/methods/pdhg.hpp>
#include <opsplit/problem/compose.hpp>
#include <opsplit/solve/solve.hpp>
#include <opsplit/solve/solver.hpp>

#include "world.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

namespace {

/// The prox of |x|_1 / 20 on whole vectors, which calls `meddle` on its result.
struct Penalty {
  std::function<void(VectorXd&)> meddle;

  void prox(double step, const VectorXd& x, VectorXd& out) const {
    l1_norm().prox(step / 20, x, out);
    if (meddle) meddle(out);
  }
};

/// A lasso on sparse samples plus a support vector machine on dense ones.
struct Samples {
  /// Rows and columns differ in length by up to so many powers of ten.
  explicit Samples(double decades) {
    Seeded random(1);
    const VectorXd columns = random.factors(20, decades);
    A = random.matrix(23, 20, 0.5) * columns.asDiagonal();
    B = random.factors(33, decades).asDiagonal() * random.matrix(33, 20) * columns.asDiagonal();
    b = random.vector(23);
    labels = random.vector(33).cwiseSign();
  }

  auto serial() const {
    return minimize(0.05 * l1_norm() + least_squares(Sparse(A.sparseView()), b) + compose(hinge(labels), B));
  }

  auto shared() const { return minimize(0.05 * l1_norm() + fit() + margin()); }

  decltype(least_squares(mpi::split_rows(world(), Sparse()), std::declval<Spread>())) fit() const {
    const auto rows = own_rows(A.rows());
    return least_squares(mpi::split_rows(world(), Sparse(MatrixXd(A(rows, Eigen::all)).sparseView())),
                         Spread(world(), b(rows)));
  }

  decltype(compose(hinge(std::declval<Spread>()), mpi::split_rows(world(), MatrixXd()))) margin() const {
    const auto rows = own_rows(B.rows());
    return compose(hinge(Spread(world(), labels(rows))), mpi::split_rows(world(), MatrixXd(B(rows, Eigen::all))));
  }

  MatrixXd A, B;
  VectorXd b, labels;
};

void check_iterates(const Samples& samples, const auto& method) {
  auto serial = make_solver(samples.serial(), method);
  auto shared = make_solver(samples.shared(), method);
  CHECK(serial.step(40));
  CHECK(shared.step(40));
  check_same_point(shared.iterate(), serial.iterate());

  const Options fixed{.tolerance = 0, .max_iterations = 60};
  CHECK(shared.solve(fixed).objective == Approx(serial.solve(fixed).objective).epsilon(1e-12));

  const auto& result = shared.resume();
  const auto& alone = serial.resume();
  CHECK(result.status == Status::converged);
  CHECK(result.entry_slack == 1);
  CHECK(result.iterations == alone.iterations);
  CHECK(result.residual == Approx(alone.residual).epsilon(1e-3));
  CHECK(result.objective == Approx(alone.objective).epsilon(1e-10));
}

/// The bounds low <= A x <= high, split by rows.
auto rows_between(const VectorXd& low, const MatrixXd& A, const VectorXd& high) {
  const auto rows = own_rows(A.rows());
  return compose(box(Spread(world(), low(rows)), Spread(world(), high(rows))),
                 mpi::split_rows(world(), MatrixXd(A(rows, Eigen::all))));
}

}  // namespace

TEST_CASE("Matrices split by rows give the serial iterates, with diagonal steps or without") {
  for (const double decades : {0.0, 3.0}) {
    INFO("decades " << decades);
    check_iterates(Samples(decades), ForwardBackward{});
    check_iterates(Samples(decades), Pdhg{});
  }
}

TEST_CASE("A large row on one rank does not hide a contradiction on another") {
  // x0 = 1e9, x1 >= 1 and x1 <= cap
  const MatrixXd A{{1, 0}, {0, 1}, {0, 1}};
  const auto with_cap = [&](double cap) {
    return solve(minimize(rows_between(VectorXd{{1e9, 1, -1e20}}, A, VectorXd{{1e9, 1e20, cap}})), ForwardBackward{});
  };
  CHECK(with_cap(0.5).status == Status::infeasible);
  const auto feasible = with_cap(1);
  CHECK(feasible.status == Status::converged);
  CHECK(feasible.x[1] == Approx(1).epsilon(1e-5));
}

TEST_CASE("Counts on an empty row of one rank do not change the answer") {
  // Each entry is seen by one row of its own, so it is the counts less the background.
  const VectorXd counts{{2, 5, 3, 100}};
  const auto rows = own_rows(4);
  const auto fit = [&](double background) {
    return minimize(box(0.0, std::numeric_limits<double>::infinity()) +
                    compose(kullback_leibler(Spread(world(), counts(rows))),
                            mpi::split_rows(world(), MatrixXd(MatrixXd::Identity(4, 3)(rows, Eigen::all))),
                            Spread(world(), VectorXd::Constant(rows.size(), -background))));
  };
  const auto result = solve(fit(1e-6), ForwardBackward{});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(counts.head(3), 1e-4));
  CHECK_THAT(complaint([&] { solve(fit(0), ForwardBackward{}); }), ContainsSubstring("row 3 of the operator"));
}

TEST_CASE("Each adjoint takes one reduction") {
  auto solver = make_solver(Samples(0).shared(), ForwardBackward{});
  traffic() = {};
  solver.step(5);
  CHECK(traffic().reductions == 2 * 5);
}

TEST_CASE("Bad samples on one rank are refused on all") {
  Samples samples(0);
  SECTION("a label") {
    if (on_last_rank()) samples.labels[32] = 0;
    CHECK_THAT(complaint([&] { samples.shared(); }), ContainsSubstring("the labels must be 1 or -1"));
  }
  SECTION("an entry") {
    if (on_last_rank()) samples.B(32, 3) = std::nan("");
    CHECK_THAT(complaint([&] { make_solver(samples.shared(), ForwardBackward{}); }),
               ContainsSubstring("the matrix has a non-finite entry"));
  }
  SECTION("the size of the start") {
    const VectorXd start = VectorXd::Zero(on_last_rank() ? 19 : 20);
    CHECK_THAT(complaint([&] { make_solver(samples.shared(), ForwardBackward{}, start); }),
               ContainsSubstring("cannot take a vector of size 19"));
  }
}

TEST_CASE("A prox that fails on one rank ends the solve on all") {
  const Samples samples(0);
  const auto solve_with = [&](const std::function<void(VectorXd&)>& fail) {
    int calls = 0;
    const Penalty penalty{[&](VectorXd& out) {
      if (on_last_rank() && ++calls > 100) fail(out);
    }};
    return solve(minimize(penalty + samples.fit()), ForwardBackward{}, Options{.tolerance = 0});
  };
  const auto result = solve_with([](VectorXd& out) { out[0] = std::nan(""); });
  CHECK(result.status == Status::non_finite);
  CHECK(result.x.allFinite());
  CHECK(is_same_on_all_ranks(std::to_string(result.iterations) + ' ' + std::to_string(result.x.sum())));

  CHECK_THAT(
      complaint<std::runtime_error>([&] { solve_with([](VectorXd& /*out*/) { throw std::logic_error("lost"); }); }),
      ContainsSubstring("lost"));
}
