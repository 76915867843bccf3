#include "opsplit/penalties.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <tuple>
#include <vector>

#include "opsplit/functions/evaluate.hpp"
#include "opsplit/functions/least_squares.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/linear/differences.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using conformance::positive;
using conformance::row;
using Eigen::VectorXcd;
using Eigen::VectorXd;
using Eigen::VectorXf;

namespace {

/// Weights of which every fifth is zero.
template <class Real>
Eigen::VectorX<Real> weights(Index size) {
  Eigen::VectorX<Real> result = positive(Eigen::VectorX<Real>(size));
  for (Index i = 3; i < size; i += 5) result[i] = 0;
  return result;
}

template <class V>
auto weights(const V& like, Index per = 1) {
  return weights<typename V::RealScalar>(like.size() / per);
}

/// Interleaved groups, one of them empty.
Groups uneven(Index size) {
  std::vector<Index> labels(static_cast<std::size_t>(size));
  for (std::size_t i = 0; i < labels.size(); ++i) labels[i] = static_cast<Index>(i * i % 7);
  return Groups::of_labels(labels);
}

template <class V>
auto group_weights(const V& like) {
  return weights<typename V::RealScalar>(uneven(like.size()).count());
}

void with_complex(const char* name, const auto& make, const conformance::Row& settings = {}) {
  row<VectorXd, VectorXf, VectorXcd>(name, make, settings);
}

VectorXd vec(std::initializer_list<double> entries) {
  return Eigen::Map<const VectorXd>(entries.begin(), std::ssize(entries));
}

bool near(const VectorXd& x, const VectorXd& expected) { return (x - expected).norm() <= 1e-14 * expected.norm(); }

template <class V>
V on_dual_ball(const auto& norm, V x) {
  norm.conjugate_prox(1, x, x);
  return x;
}

}  // namespace

TEST_CASE("The entrywise penalties conform") {
  with_complex("l1_norm", [](const auto&) { return l1_norm(); });
  with_complex("weighted l1_norm", [](const auto& like) { return l1_norm(weights(like)); });
  with_complex("squared_l2_norm", [](const auto& like) { return squared_l2_norm(positive(like)); });
  with_complex("elastic_net", [](const auto& like) { return elastic_net(0.4, weights(like)); });
  with_complex("huber", [](const auto& like) { return huber(0.8, weights(like)); });
  row("sum_of_positive_parts", [](const auto& like) { return sum_of_positive_parts(weights(like)); });
  row<VectorXd>("strongly convex elastic_net", [](const auto& like) { return elastic_net(0.4, positive(like)); });
}

TEST_CASE("The penalties of the whole vector conform") {
  with_complex("l2_norm", [](const auto&) { return l2_norm(); });
  with_complex("weighted l2_norm", [](const auto& like) { return l2_norm(weights(like)); });
  with_complex("cubed_l2_norm", [](const auto&) { return cubed_l2_norm(); });
  with_complex("huber_of_norm", [](const auto&) { return huber_of_norm(0.8); });
  with_complex("weighted cubed_l2_norm", [](const auto& like) { return cubed_l2_norm(weights(like)); });
  for (const double delta : {0.0, 0.8, 9.0})
    with_complex("weighted huber_of_norm", [&](const auto& like) { return huber_of_norm(delta, weights(like)); });
  with_complex("linf_norm", [](const auto& like) { return linf_norm(weights(like)); });
  row("largest_entry", [](const auto& like) { return largest_entry(positive(like)); }, {.sizes = {1, 11}});
  for (const double share : {0.0, 0.3, 1.0})
    row("sum_of_largest", [&](const auto& like) { return sum_of_largest(share * static_cast<double>(like.size())); },
        {.sizes = {0, 1, 10}});
  for (const double share : {0.0, 0.3, 1.0})
    row("weighted sum_of_largest",
        [&](const auto& like) { return sum_of_largest(share * static_cast<double>(like.size()), positive(like)); },
        {.sizes = {0, 1, 10}});
  row("total_variation_1d",
      [](const auto& like) {
        return total_variation_1d(
            weights<typename std::decay_t<decltype(like)>::Scalar>(std::max<Index>(like.size() - 1, 0)));
      },
      {.sizes = {0, 1, 2, 40}});
}

TEST_CASE("The penalties of groups conform") {
  const conformance::Row triples{.sizes = {0, 3, 33}};
  with_complex("group_norm", [](const auto&) { return group_norm(3); }, triples);
  with_complex("group_norm with omega", [](const auto&) { return group_norm(3, {1, 0, 2.5}); }, triples);
  with_complex("uneven group_norm",
               [](const auto& like) { return group_norm(uneven(like.size()), group_weights(like)); });
  with_complex("group_huber", [](const auto& like) { return group_huber(3, 0.8, weights(like, 3)); }, triples);
  row("uneven group_huber",
      [](const auto& like) { return group_huber(uneven(like.size()), 0.8, group_weights(like)); });
  with_complex(
      "sparse_group_norm", [](const auto& like) { return sparse_group_norm(3, weights(like), weights(like, 3)); },
      triples);
  row("uneven sparse_group_norm",
      [](const auto& like) { return sparse_group_norm(uneven(like.size()), weights(like), group_weights(like)); });
}

TEST_CASE("The matrix norms conform") {
  for (const auto& [rows, cols] : {std::pair<Index, Index>{0, 3}, {1, 1}, {5, 3}, {3, 4}}) {
    const conformance::Row one{.sizes = {rows * cols}};
    with_complex("nuclear_norm", [f = nuclear_norm(rows, cols)](const auto&) { return f; }, one);
    with_complex("spectral_norm", [f = spectral_norm(rows, cols)](const auto&) { return f; }, one);
    const VectorXd falling = vec({2, 0.5, 0}).head(std::min(rows, cols));
    with_complex("weighted nuclear_norm", [f = nuclear_norm(rows, cols, falling)](const auto&) { return f; }, one);
  }
  row("weighted group_nuclear_norm", [](const auto& like) { return group_nuclear_norm(3, 2, weights(like, 6)); },
      {.sizes = {0, 6, 30}});
  row<VectorXd>("weighted group_spectral_norm",
                [](const auto& like) { return group_spectral_norm(2, 3, weights(like, 6)); }, {.sizes = {0, 6, 30}});
  row("group_nuclear_norm", [](const auto&) { return group_nuclear_norm(3, 2); }, {.sizes = {0, 6, 24}});
  row("group_spectral_norm", [](const auto&) { return group_spectral_norm(2, 3); }, {.sizes = {0, 6, 24}});
}

TEST_CASE("The penalties match CVXPY") {
  const auto matches = [](const char* name, const auto& f) { conformance::matches_cvxpy("penalties", name, f); };
  const VectorXd w = conformance::fixture("penalties", "w");
  const VectorXd of_groups = conformance::fixture("penalties", "group_weights");
  const Groups groups = Groups::of_labels({0, 2, 2, 1, 0, 2, 3, 2, 0, 3, 2, 0});
  matches("l1_norm", l1_norm());
  matches("weighted_l1_norm", l1_norm(w));
  matches("l2_norm", l2_norm());
  matches("weighted_l2_norm", l2_norm(w));
  matches("squared_l2_norm", squared_l2_norm(w));
  matches("cubed_l2_norm", cubed_l2_norm());
  matches("linf_norm", linf_norm(w));
  matches("group_norm", group_norm(3));
  matches("uneven_group_norm", group_norm(groups, of_groups));
  matches("sparse_group_norm", sparse_group_norm(3, w, of_groups));
  matches("uneven_sparse_group_norm", sparse_group_norm(groups, w, of_groups));
  matches("elastic_net", elastic_net(w, 0.8));
  matches("nuclear_norm", nuclear_norm(3, 4));
  matches("spectral_norm", spectral_norm(4, 3));
  matches("group_nuclear_norm", group_nuclear_norm(3, 2));
  matches("group_spectral_norm", group_spectral_norm(2, 3));
  matches("huber", huber(0.8, w));
  matches("huber_of_norm", huber_of_norm(0.8));
  matches("group_huber", group_huber(3, 0.8, of_groups));
  matches("uneven_group_huber", group_huber(groups, 0.8, of_groups));
  matches("total_variation_1d", total_variation_1d(VectorXd(w.head(11))));
  matches("largest_entry", largest_entry(VectorXd(w.array() + 1)));
  matches("sum_of_largest", sum_of_largest(3.5));
  matches("sum_of_positive_parts", sum_of_positive_parts(w));
  matches("group_norm_with_omega", group_norm(3, {4, 0.25, 1}));
  matches("weighted_cubed_l2_norm", cubed_l2_norm(w));
  matches("weighted_huber_of_norm", huber_of_norm(0.8, w));
  matches("wide_weighted_huber_of_norm", huber_of_norm(9, w));
  matches("weighted_sum_of_largest", sum_of_largest(3.5, VectorXd(w.array() + 1)));
  matches("weighted_group_nuclear_norm", group_nuclear_norm(2, 2, VectorXd(w.segment(1, 3))));
  matches("weighted_group_spectral_norm", group_spectral_norm(2, 2, VectorXd(w.segment(1, 3))));
  matches("weighted_nuclear_norm", nuclear_norm(3, 4, vec({4, 1, 0.5})));
}

TEST_CASE("Singular values that their weights would reorder are pooled") {
  // (5, 4, 1) - (3, 1, 0.5) is (2, 3, 0.5).
  const auto f = nuclear_norm(3, 3, vec({3, 1, 0.5}));
  const VectorXd x = vec({4, 0, 0, 0, 1, 0, 0, 0, -5});
  CHECK(near(prox(f, 1, x), vec({2.5, 0, 0, 0, 0.5, 0, 0, 0, -2.5})));
  CHECK(near(on_dual_ball(f, x), vec({1.5, 0, 0, 0, 0.5, 0, 0, 0, -2.5})));
  CHECK(near(on_dual_ball(f, VectorXd(1e200 * x)), vec({1, 0, 0, 0, 0.5, 0, 0, 0, -3})));
}

TEST_CASE("The proxes of a weighted cube keep their digits under weights far apart") {
  const VectorXd w = vec({1e-9, 1, 1e6});
  for (const VectorXd& u : {vec({1e12, 1, 1e-9}), vec({1, 1, 1}), vec({1e-20, 1e-9, 1e-30})}) {
    const VectorXd slope = 3 * w.cwiseProduct(u).norm() * w.cwiseAbs2().cwiseProduct(u);
    const VectorXd x = u + slope;
    CHECK(near(prox(cubed_l2_norm(w), 1, x).cwiseQuotient(u), VectorXd::Ones(3)));
    CHECK(near(on_dual_ball(cubed_l2_norm(w), x).cwiseQuotient(slope), VectorXd::Ones(3)));
  }
}

TEST_CASE("Each norm has its dual norm") {
  const VectorXd p = vec({3, 0, 0, -4});
  const VectorXd w = vec({3, 0, 1, 2});
  const auto dual = [&](const auto& norm) { return static_cast<double>(norm.dual_norm(p)); };
  const auto exactly = [](double number) { return Approx(number).epsilon(1e-14); };
  CHECK(dual(l2_norm()) == exactly(5));
  CHECK(dual(l2_norm(w)) == exactly(std::sqrt(5)));
  CHECK(dual(linf_norm(w)) == exactly(3));
  CHECK(dual(nuclear_norm(2, 2)) == exactly(4));
  CHECK(dual(spectral_norm(2, 2)) == exactly(7));
  CHECK(dual(nuclear_norm(2, 2, vec({2, 1}))) == exactly(7.0 / 3));
  CHECK(dual(group_norm(Groups::of_sizes({1, 3}), vec({1, 2}))) == exactly(3));
  // (3 - t)^2 + (4 - t)^2 = t^2
  const Groups one = Groups::of_sizes({4});
  CHECK(dual(sparse_group_norm(one, vec({1, 1, 1, 1}), vec({1}))) == exactly(7 - std::sqrt(24)));
  CHECK(dual(sparse_group_norm(one, w, vec({0}))) == exactly(2));
}

TEST_CASE("A norm without tiles has a certified gap") {
  // With A = 2 Id the minimiser is b / 2 shortened by 1/4, and the optimum 0.125 + 2.25.
  const auto problem = minimize(least_squares(2 * Eigen::MatrixXd::Identity(2, 2), vec({3, 4})) + l2_norm());
  const auto early = solve(problem, ForwardBackward{.tau = 0.02}, {.max_iterations = 5});
  CHECK(early.gap >= early.primal_value - 2.375);
  CHECK(early.gap < early.primal_value);
  CHECK(solve(problem, ForwardBackward{}, {.gap_tolerance = 1e-10}).status == Status::gap_reached);
}

TEST_CASE("Huber's entrywise and whole-vector forms differ") {
  CHECK(near(prox(huber(1), 2, vec({3, 4})), vec({1, 2})));
  CHECK(near(prox(huber_of_norm(1), 2, vec({3, 4})), vec({1.8, 2.4})));
  CHECK(near(prox(group_huber(2, 1), 2, vec({3, 4})), vec({1.8, 2.4})));
}

TEST_CASE("Shrinking keeps the phase") {
  const VectorXcd x = VectorXcd::Constant(1, {3, 4});
  for (const VectorXcd& p : {prox(l1_norm(vec({1})), 1, x), prox(l2_norm(), 1, x), prox(linf_norm(vec({1})), 1, x),
                             prox(nuclear_norm(), 1, x), prox(group_norm(Groups::of_sizes({1}), vec({1})), 1, x)})
    CHECK(std::abs(p[0] - std::complex(2.4, 3.2)) < 1e-14);
}

TEST_CASE("A zero group stays zero, whatever its weight") {
  const VectorXd zero = VectorXd::Zero(2);
  for (const double w : {0.0, 1.0}) {
    CHECK(prox(group_norm(Groups::of_sizes({2}), vec({w})), 1, zero) == zero);
    CHECK(prox(sparse_group_norm(2, vec({w, w}), vec({w})), 1, zero) == zero);
    CHECK(prox(l2_norm(vec({w, w})), 1, zero) == zero);
    CHECK(prox(w * l2_norm(), 1, zero) == zero);
  }
}

TEST_CASE("A dual ball leaves its interior alone, and holds its own projections") {
  const VectorXd ones = VectorXd::Ones(2);
  const auto check = [](const auto& norm) {
    CHECK(on_dual_ball(norm, vec({0.3, 0.4})) == vec({0.3, 0.4}));
    CHECK(norm.conjugate_value(on_dual_ball(norm, vec({1, 5}))) == 0);
    CHECK(std::isinf(norm.conjugate_value(vec({1.001, 0}))));
  };
  check(l1_norm(ones));
  check(l2_norm());
  check(l2_norm(ones));
  check(linf_norm(ones));
  check(group_norm(Groups::of_sizes({2}), vec({1})));
  check(sparse_group_norm(2, vec({0.5, 0.5}), vec({0.5})));
  CHECK(std::isinf(nuclear_norm().conjugate_value(vec({1.001, 0}))));
  CHECK(std::isinf(spectral_norm().conjugate_value(vec({1.001, 0}))));
  CHECK(l2_norm().conjugate_value(on_dual_ball(l2_norm(), VectorXf(VectorXf::Constant(300'000, 0.7F)))) == 0);
}

TEST_CASE("Conjugates are infinite outside their domains") {
  CHECK(std::isinf(largest_entry().conjugate_value(vec({0.5, 0.499}))));
  CHECK(std::isinf(largest_entry().conjugate_value(vec({1.5, -0.5}))));
  CHECK(std::isinf(sum_of_largest(2).conjugate_value(vec({1.001, 0.999, 0}))));
  CHECK(std::isinf(sum_of_largest(2).conjugate_value(vec({1, 0.999, 0}))));
  CHECK(std::isinf(total_variation_1d().conjugate_value(vec({1.001, -1.001}))));
  CHECK(std::isinf(total_variation_1d().conjugate_value(vec({0.5, -0.499}))));
  CHECK(std::isinf(huber_of_norm(1).conjugate_value(vec({1.001}))));
  CHECK(std::isinf(l1_norm(vec({0})).conjugate_value(vec({1e-300}))));
}

TEST_CASE("Conjugate proxes keep the digits that Moreau's identity would lose") {
  const VectorXd x = vec({3e200, -4e200});
  CHECK(near(on_dual_ball(l2_norm(), x), vec({0.6, -0.8})));
  CHECK(near(on_dual_ball(l2_norm(vec({2, 2})), x), vec({1.2, -1.6})));
  CHECK(near(on_dual_ball(linf_norm(), x), vec({0, -1})));
  CHECK(near(on_dual_ball(group_norm(Groups::of_sizes({2}), vec({1})), x), vec({0.6, -0.8})));
  CHECK(near(on_dual_ball(sparse_group_norm(2, vec({1, 1}), vec({1})), x), vec({1.6, -1.8})));
  CHECK(near(on_dual_ball(nuclear_norm(), x), vec({0.6, -0.8})));
  CHECK(near(on_dual_ball(total_variation_1d(), x), vec({1, -1})));
  CHECK(near(on_dual_ball(largest_entry(), x), vec({1, 0})));
  CHECK(near(prox(l2_norm(), 1e-200, vec({3e-200, 4e-200})) * 1e200, vec({2.4, 3.2})));
}

TEST_CASE("The exact total variation has its closed forms") {
  CHECK(near(prox(total_variation_1d(), 0.25, vec({0, 1})), vec({0.25, 0.75})));
  CHECK(near(prox(total_variation_1d(), 1, vec({0, 0, 3})), vec({0.5, 0.5, 2})));
  CHECK(near(prox(total_variation_1d(), 1e200, vec({1, 5, 0, 2})), vec({2, 2, 2, 2})));
  CHECK(near(prox(total_variation_1d(vec({9, 0, 9})), 1, vec({1, 5, 0, 2})), vec({3, 3, 1, 1})));
  CHECK(check_function(total_variation_1d(30), VectorXd(VectorXd::LinSpaced(2000, 0, 5)), {.trials = 3}));
}

TEST_CASE("A huge entry does not spoil the exact total variation of the others") {
  const VectorXd x = vec({1e20, 0, 3, 9, 1, 1, 7});
  const VectorXd rest = vec({2, 3, 7, 2, 2, 6});
  CHECK(near(VectorXd(prox(total_variation_1d(), 1, x).tail(6)), rest));
  CHECK(near(VectorXd(prox(total_variation_1d(), 1, VectorXd(-x.reverse())).head(6)), VectorXd(-rest.reverse())));
}

TEST_CASE("Matrix norms take singular values, not eigenvalues, in either storage order") {
  CHECK(value(spectral_norm(2, 2), vec({1, 0, 2, 1})) == Approx(2.414214));
  CHECK(value(spectral_norm(2, 2), vec({0, 0, 1, 0})) == 1);
  const Eigen::Matrix<double, 2, 3, Eigen::RowMajor> X{{3, 0, 0}, {0, 0, 4}};
  CHECK(value(nuclear_norm(), X) == Approx(7));
  CHECK(value(nuclear_norm(2, 3), X) == Approx(7));
  CHECK_THROWS_WITH(value(nuclear_norm(3, 2), X), ContainsSubstring("3x2 matrix cannot take"));
  CHECK(value(nuclear_norm(20, 30), VectorXd(VectorXd::Ones(600))) == Approx(std::sqrt(600)).epsilon(1e-13));
}

TEST_CASE("A large matrix keeps its smallest singular values") {
  // Two reflections round a diagonal that spans twelve decades.
  constexpr Index n = 36;
  const auto reflection = [](const VectorXd& u) {
    return Eigen::MatrixXd(Eigen::MatrixXd::Identity(n, n) - 2 * u * u.transpose() / u.squaredNorm());
  };
  const Eigen::MatrixXd U = reflection(VectorXd::LinSpaced(n, -1, 2));
  const Eigen::MatrixXd V = reflection(VectorXd::LinSpaced(n, 0, 9).array().cos());
  const VectorXd values = Eigen::ArrayXd::LinSpaced(n, 0, -12 * std::log(10)).exp();
  const auto with = [&](const VectorXd& diagonal) { return Eigen::MatrixXd(U * diagonal.asDiagonal() * V); };
  CHECK(value(nuclear_norm(), with(values)) == Approx(values.sum()).epsilon(1e-13));
  for (const double step : {0.1, 1e-10})
    CHECK((prox(nuclear_norm(), step, with(values)) - with((values.array() - step).max(0))).norm() < 1e-13);
}

TEST_CASE("Penalties of groups run on a solver's tiles") {
  // For one channel, each is the total variation. Their weights add up to 0.1.
  const auto D = gradient(Grid{.shape = {2, 2}});
  const auto result = solve(
      minimize(half_squared_distance(vec({1, 0, 0, 0})) + compose(0.04 * group_nuclear_norm(1, 2), D) +
               compose(sparse_group_norm(2, VectorXd(VectorXd::Zero(8)), VectorXd(VectorXd::Constant(4, 0.06))), D)),
      ForwardBackward{}, {.tolerance = 1e-9});
  CHECK(result.status == Status::converged);
  CHECK((result.x - vec({0.858579, 0.047140, 0.047140, 0.047140})).norm() < 2e-6);
}

TEST_CASE("NaN comes through every prox") {
  const VectorXd x = vec({1, detail::not_a_number, 2, 3});
  const VectorXd w = VectorXd::Ones(4);
  const auto check = [&](const auto& f) {
    CHECK(prox(f, 1, x).hasNaN());
    CHECK(on_dual_ball(f, x).hasNaN());
    CHECK(std::isnan(value(f, x)));
  };
  check(l1_norm(w));
  check(l2_norm());
  check(l2_norm(w));
  check(linf_norm(w));
  check(huber(0.8, w));
  check(largest_entry(w));
  check(sum_of_largest(2));
  check(sum_of_largest(2, w));
  check(cubed_l2_norm(w));
  check(huber_of_norm(0.8, w));
  check(nuclear_norm(2, 2, vec({2, 1})));
  check(total_variation_1d());
  check(nuclear_norm(2, 2));
  check(spectral_norm(2, 2));
}

TEST_CASE("Penalties without vectors act on products") {
  const std::tuple<VectorXd, VectorXd> x(vec({3}), vec({4}));
  CHECK(value(l2_norm(), x) == 5);
  CHECK(value(huber(1), x) == 6);
  CHECK(check_function(huber(1), x));
}

TEST_CASE("Weights may be borrowed, or of another precision") {
  VectorXd w = VectorXd::Ones(9);
  const auto f = l1_norm(std::cref(w));
  w *= 2;
  CHECK(prox(f, 1, VectorXf(VectorXf::Constant(9, 3))) == VectorXf::Ones(9));
  w[0] = -1;
  CHECK_THROWS_WITH(value(f, w), ContainsSubstring("the weights must be finite and not negative, but one is -1"));
}

TEST_CASE("Penalties refuse bad arguments") {
  const VectorXd two = VectorXd::Ones(2);
  const VectorXd three = VectorXd::Ones(3);
  CHECK_THROWS_WITH(prox(l1_norm(two), 1, three), ContainsSubstring("have size 2, but their space has size 3"));
  CHECK_THROWS_WITH(prox(l2_norm(two), 1, three), ContainsSubstring("have size 2"));
  CHECK_THROWS_WITH(prox(linf_norm(two), 1, three), ContainsSubstring("have size 2"));
  CHECK_THROWS_WITH(huber(-1), ContainsSubstring("the thresholds"));
  CHECK_THROWS_WITH(l2_norm(vec({detail::infinity})), ContainsSubstring("finite"));
  CHECK_THROWS_WITH(largest_entry(0), ContainsSubstring("positive"));
  CHECK_THROWS_WITH(value(largest_entry(), VectorXd()), ContainsSubstring("empty"));
  CHECK_THROWS_WITH(sum_of_largest(-1), ContainsSubstring("not negative"));
  CHECK_THROWS_WITH(value(sum_of_largest(2.5), two), ContainsSubstring("has no 2.5 largest"));
  CHECK_THROWS_WITH(value(total_variation_1d(two), two), ContainsSubstring("1 differences"));
  CHECK_THROWS_WITH(Groups::of_sizes({1, -1}), ContainsSubstring("size of a group"));
  CHECK_THROWS_WITH(Groups::of_labels({0, -1}), ContainsSubstring("label of a group"));
  CHECK_THROWS_WITH(group_norm(Groups::of_sizes({1, 2}), three), ContainsSubstring("2 groups"));
  CHECK_THROWS_WITH(value(group_norm(Groups::of_sizes({1, 2}), two), two), ContainsSubstring("groups of 3 entries"));
  CHECK_THROWS_WITH(group_huber(0, 1), ContainsSubstring("at least one block"));
  CHECK_THROWS_WITH(value(group_huber(2, 1), three), ContainsSubstring("2 blocks cannot take"));
  CHECK_THROWS_WITH(value(nuclear_norm(2, 2), three), ContainsSubstring("2x2 matrix cannot take"));
  CHECK_THROWS_WITH(sum_of_largest(1, vec({1, 0})), ContainsSubstring("positive"));
  CHECK_THROWS_WITH(huber_of_norm(-1, two), ContainsSubstring("the thresholds"));
  CHECK_THROWS_WITH(nuclear_norm(2, 2, vec({1, 2})), ContainsSubstring("not convex, but 2 follows 1"));
  CHECK_THROWS_WITH(value(nuclear_norm(3, 1, two), three), ContainsSubstring("there are 1 singular values"));
  CHECK_THROWS_WITH(value(group_nuclear_norm(1, 1, two), three), ContainsSubstring("there are 3 matrices"));
  CHECK_THROWS_WITH(group_nuclear_norm(-1, -2), ContainsSubstring("-1x-2"));
}
