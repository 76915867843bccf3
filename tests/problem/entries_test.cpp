// The entries that a solver reads of an operator are those with which it acts.
#include <opsplit/detail/graph/lowering.hpp>
#include <opsplit/detail/graph/operator_entries.hpp>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Lists L, and then its adjoint, as a block at (2, 3) of a larger matrix.
void check_entries(const auto& L, Index cols) {
  using namespace detail;
  const VectorXd x = VectorXd::Zero(cols);
  const auto y = range_zero(L, x);
  MatrixXd applied(y.size(), cols);
  for (Index j = 0; j < cols; ++j) {
    auto image = y;
    members(L).apply(VectorXd(VectorXd::Unit(cols, j)), image);
    applied.col(j) = image.reshaped();
  }

  ProblemGraph graph(erased(x), nullptr);
  const AffineMap map = lower_map(graph, L, None{}, x, y);
  const OperatorEntries known(map, nullptr);
  for (const bool is_adjoint : {false, true}) {
    MatrixXd expected = MatrixXd::Zero(2 + (is_adjoint ? cols : y.size()), 3 + (is_adjoint ? y.size() : cols));
    expected.bottomRightCorner(expected.rows() - 2, expected.cols() - 3) = is_adjoint ? applied.transpose() : applied;
    const auto check = [&](FunctionRef<bool(EntrySink&)> list) {
      MatrixXd listed = 0 * expected;
      const auto placed = [&](EntrySink& sink) {
        sink.is_adjoint = is_adjoint;
        sink.first_row = 2;
        sink.first_col = 3;
        return list(sink);
      };
      CHECK(visit_entries(placed, [&](const MatrixEntry& entry) { listed(entry.row, entry.col) += entry.real; }));
      CHECK(listed.isApprox(expected));
    };
    check([&](EntrySink& sink) { return known.list(sink); });
    if (map.node->lists_entries) check([&](EntrySink& sink) { return map.node->list_entries(sink); });
  }
}

}  // namespace

TEST_CASE("Products, sums, multiples, adjoints and stacks list the entries with which they act") {
  Seeded random(1);
  const MatrixXd A = random.matrix(4, 6);
  const Eigen::SparseMatrix<double> S = random.matrix(6, 6, 0.5).sparseView();
  check_entries(S, 6);
  check_entries(-2 * adjoint(A), 4);
  check_entries(compose(adjoint(A), selection(6, {5, 0, 0, 2})) - 3 * diagonal(random.vector(6)) + identity(), 6);
  check_entries(horizontal_stack(A, A) * vertical_stack(S, identity()), 6);
}

TEST_CASE("Expressions in variables list the entries with which they act") {
  Seeded random(2);
  const MatrixXd A = random.matrix(4, 6);
  const Eigen::SparseMatrix<double> S = random.matrix(4, 3, 0.5).sparseView();
  const auto [u, t, v, M] = variables(VectorXd::Zero(6), 0.0, VectorXd::Zero(3), MatrixXd::Zero(3, 2));
  check_entries(v.L, 16);
  check_entries((A * u + t - S * (2 * v)).L, 16);
  check_entries((adjoint(A) * (S * v + t) - u / 2).L, 16);
  check_entries((S * M + t).L, 16);
}

TEST_CASE("A classifier with an intercept and far more features than samples has the answer of its one-vector form") {
  Seeded random(3);
  const MatrixXd X = random.matrix(5, 40);
  const VectorXd labels{{1, -1, 1, 1, -1}};
  const auto [w, bias] = variables(VectorXd::Zero(40), 0.0);
  const auto result = solve(minimize(hinge(labels)(X * w + bias) + 0.5 * squared_l2_norm()(w)), Pmm{});

  const MatrixXd with_ones = (MatrixXd(5, 41) << X, VectorXd::Ones(5)).finished();
  const VectorXd ridge = (VectorXd(41) << VectorXd::Constant(40, 0.5), 0).finished();
  const auto plain = solve(minimize(compose(hinge(labels), with_ones) + squared_l2_norm(ridge)), ForwardBackward{});
  CHECK_THAT(result.strategy, ContainsSubstring("dual form"));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(plain.x, 1e-4));
}

// Each row holds one entry of x, so the answer is the corner that the cost points to.
TEST_CASE("Newton steps read a stack's entries") {
  const MatrixXd top{{1, 0, 0}, {0, 1000, 0}};
  const MatrixXd bottom{{0, 0, -2}};
  const auto rows =
      compose(separable_sum(box(-1.0, 1.0), box(-1.0, 4.0)), vertical_stack(top, 2 * adjoint(adjoint(bottom))));
  const auto result = solve(minimize(linear(VectorXd{{1, -1, 1}}) + rows), Pmm{});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd{{-1, 1e-3, -1}}, 1e-8));
}
