#include "opsplit/sets.hpp"

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>
#include <complex>
#include <functional>
#include <string>
#include <tuple>
#include <vector>

#include "opsplit/functions/box.hpp"
#include "opsplit/functions/evaluate.hpp"
#include "opsplit/functions/group_norm.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using conformance::normal;
using conformance::positive;
using conformance::row;
using conformance::row_on;
using detail::infinity;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;
using Eigen::VectorXf;
using Sparse = Eigen::SparseMatrix<double>;

namespace {

MatrixXd data(const std::string& key) { return conformance::fixture("sets", key); }
VectorXd datum(const std::string& key) { return data(key); }
Sparse sparse(const MatrixXd& A) { return A.sparseView(); }
double apart(const VectorXd& x, const VectorXd& y) { return (x - y).norm(); }

template <class V>
V projected(const auto& f, const V& x) {
  V out = x;
  f.prox(1, x, out);
  return out;
}

template <class V>
Eigen::MatrixX<typename V::Scalar> matrix_for(const V& like, Index rows) {
  return normal(Eigen::MatrixX<typename V::Scalar>(rows, like.size()), 5);
}

template <class F>
void matches(const std::string& name, const F& f) {
  static_assert(detail::Indicator<F>);
  conformance::matches_cvxpy("sets", name, f);
}

void matches_with_support(const std::string& name, const auto& f) {
  matches(name, f);
  INFO(name);
  CHECK(static_cast<double>(f.conjugate_value(datum(name + ".x"))) ==
        Approx(datum(name + ".support")[0]).epsilon(1e-7));
}

}  // namespace

TEST_CASE("Orthants, points, balls, simplices and slabs conform") {
  const conformance::Row filled{.sizes = {1, 2, 11}};
  row("box", [](const auto& like) { return box(-positive(like), positive(like, 3)); });
  row<VectorXd>("nonnegative", [](const auto&) { return nonnegative(); });
  row<VectorXd>("nonpositive", [](const auto&) { return nonpositive(); });
  row<VectorXd>("zero_cone", [](const auto&) { return zero_cone(); });
  row("point", [](const auto& like) { return point(normal(like)); });
  row<VectorXd, VectorXf, VectorXcd>("l1_ball", [](const auto&) { return l1_ball(1.5); });
  row<VectorXd, VectorXf, VectorXcd>("l2_ball", [](const auto&) { return l2_ball(1.5); });
  row("linf_ball", [](const auto&) { return linf_ball(0.7); });
  row<VectorXd>("ball of radius 0", [](const auto&) { return l1_ball(0.0); });
  row<VectorXd, VectorXf, VectorXcd>("group_ball", [](const auto&) { return group_ball(2, 1.5); },
                                     {.sizes = {0, 2, 12}});
  row_on("uneven group_ball", group_ball(Groups::of_labels({0, 3, 1, 0, 3, 3}), 1.5), VectorXd::Zero(6).eval());
  row<VectorXd>("nuclear_ball", [](const auto& x) { return nuclear_ball(3, x.size() / 3, 1.5); },
                {.sizes = {0, 3, 12}});
  row<VectorXd>("dual_ball", [](const auto&) { return dual_ball(group_norm(2), 1.5); }, {.sizes = {0, 2, 12}});
  row("simplex", [](const auto&) { return simplex(1.5); }, filled);
  row("simplex of total 0", [](const auto&) { return simplex(0); });
  row("capped_simplex", [](const auto& x) { return capped_simplex(0.3 * static_cast<double>(x.size()), 0.7); });
  row("full capped_simplex", [](const auto& x) { return capped_simplex(static_cast<double>(x.size())); });
  row("weighted simplex", [](const auto& x) { return simplex(1.5, positive(x)); }, filled);
  const auto share = [](const auto& x) { return 0.1 * static_cast<double>(x.size()); };
  row("simplex with caps", [&](const auto& x) { return capped_simplex(3 * share(x), positive(x)); });
  row("weighted capped_simplex", [&](const auto& x) { return capped_simplex(share(x), positive(x, 3), positive(x)); });
  row<VectorXd, VectorXf, VectorXcd>("hyperplane", [](const auto& x) { return hyperplane(normal(x), 0.5); }, filled);
  row("half_space", [](const auto& like) { return half_space(normal(like), 0); }, filled);
  row("slab", [](const auto& like) { return slab(normal(like), 0.5, 2); }, filled);
}

TEST_CASE("Cones and their duals conform") {
  row<VectorXd, VectorXf, VectorXcd>("second-order", [](const auto&) { return second_order_cone(); },
                                     {.sizes = {1, 2, 5}});
  row<VectorXd, VectorXf, VectorXcd>("rotated", [](const auto&) { return rotated_cone(); }, {.sizes = {2, 3, 6}});
  row<VectorXd, VectorXf, VectorXcd>("semidefinite", [](const auto&) { return semidefinite_cone(); },
                                     {.sizes = {0, 1, 25}});
  row("exponential", [](const auto&) { return exponential_cone(); }, {.sizes = {0, 3, 30}});
  row("dual exponential", [](const auto&) { return dual_cone(exponential_cone()); }, {.sizes = {3, 30}});
  row<VectorXd>("polar exponential", [](const auto&) { return polar_cone(exponential_cone()); }, {.sizes = {9}});
}

TEST_CASE("Sets given by a matrix conform") {
  const auto affine = [](const auto& like, Index rows) {
    auto A = matrix_for(like, rows);
    for (Index j = 0; j < A.cols() && rows > 2; ++j) A(2, j) = A(0, j) - 2 * A(1, j);
    return std::pair{A, (A * normal(like)).eval()};
  };
  for (const Index rows : {0, 1, 4, 14}) {
    row("affine_set", [&](const auto& x) { return affine_set(affine(x, rows).first, affine(x, rows).second); });
    row<VectorXd>("sparse affine_set", [&](const auto& x) {
      return affine_set(affine(x, rows).first.sparseView(), affine(x, rows).second);
    });
    row<VectorXcd>("complex affine_set", [&](const auto& x) {
      return affine_set(matrix_for(x, std::min(rows, x.size())), normal(VectorXcd(std::min(rows, x.size()))));
    });
    row<VectorXd>("kernel",
                  [&](const auto& x) { return affine_set(matrix_for(x, rows), VectorXd(VectorXd::Zero(rows))); });
    row("polyhedron", [&](const auto& x) { return polyhedron(matrix_for(x, rows), 0.5); });
    row<VectorXd>("polyhedral cone", [&](const auto& x) { return polyhedron(matrix_for(x, 2 * rows), 0.0); });
    row<VectorXd>("sparse polyhedron",
                  [&](const auto& x) { return polyhedron(sparse(matrix_for(x, rows)), -0.5, 1.0); });
    const VectorXd stacked = VectorXd::Zero(rows + 4);
    row_on("graph", matrix_graph(normal(MatrixXd(rows, 4))), stacked);
    row_on("sparse graph", matrix_graph(sparse(normal(MatrixXd(rows, 4)))), stacked);
  }
  row_on("float graph", matrix_graph(normal(Eigen::MatrixXf(5, 2))), VectorXf::Zero(7).eval());
}

TEST_CASE("Intersections and distances conform") {
  const conformance::Row filled{.sizes = {2, 11}};
  row("intersection", [](const auto&) { return intersection(simplex(), l2_ball(0.8)); }, filled);
  row<VectorXd>(
      "three sets",
      [](const auto& x) { return intersection(box(-1.0, 1.0), l2_ball(1.5), hyperplane(normal(x), 0.1)); }, filled);
  row("distance_to", [](const auto&) { return distance_to(simplex()); }, filled);
  row("half_squared_distance_to", [](const auto&) { return half_squared_distance_to(simplex()); }, filled);
  row("support_function", [](const auto&) { return support_function(simplex()); }, filled);
}

TEST_CASE("Projections and support functions match CVXPY") {
  const VectorXd a = datum("a");
  matches("nonnegative", nonnegative());
  matches("nonpositive", nonpositive());
  matches_with_support("point", point(a));
  matches_with_support("l1_ball", l1_ball(2.0));
  matches_with_support("l2_ball", l2_ball(2.0));
  matches_with_support("linf_ball", linf_ball(1.5));
  matches_with_support("group_ball", group_ball(2, 2.0));
  matches_with_support("uneven_group_ball", group_ball(Groups::of_sizes({1, 3, 2}), 2.0));
  matches_with_support("nuclear_ball", nuclear_ball(3, 2, 2.0));
  matches_with_support("dual_ball", dual_ball(group_norm(2), 1.5));
  matches_with_support("simplex", simplex(2));
  matches_with_support("capped_simplex", capped_simplex(2, 0.6));
  const VectorXd w = datum("w");
  const VectorXd caps = datum("caps");
  matches_with_support("weighted_simplex", simplex(2, w));
  matches_with_support("simplex_with_caps", capped_simplex(2, caps));
  matches_with_support("weighted_capped_simplex", capped_simplex(2, caps, w));
  matches_with_support("box", box(-caps, w));
  matches("polar_second_order_cone", polar_cone(second_order_cone()));
  matches("dual_rotated_cone", dual_cone(rotated_cone()));
  matches("hyperplane", hyperplane(a, 1));
  matches("half_space", half_space(a, -9));
  matches("slab", slab(a, 8, 9));
  matches("affine_set", affine_set(data("A"), datum("b")));
  matches("affine_set", affine_set(sparse(data("A")), datum("b")));
  for (const std::string shape : {"wide", "tall"}) {
    matches(shape + "_graph", matrix_graph(data(shape)));
    matches(shape + "_graph", matrix_graph(sparse(data(shape))));
  }
  matches_with_support("polyhedron", polyhedron(data("P"), datum("h")));
  matches_with_support("two_sided_polyhedron", polyhedron(data("P"), -0.5, datum("h")));
  matches("second_order_cone", second_order_cone());
  matches("rotated_cone", rotated_cone());
  conformance::matches_cvxpy<MatrixXd>("sets", "semidefinite_cone", semidefinite_cone());
  conformance::matches_cvxpy<MatrixXd>("sets", "dual_semidefinite_cone", dual_cone(semidefinite_cone()));
  matches("exponential_cone", exponential_cone());
  matches("dual_exponential_cone", dual_cone(exponential_cone()));
  matches_with_support("intersection", intersection(box(-0.3, infinity), l2_ball(1.5), hyperplane(a, 1)));
  conformance::matches_cvxpy("sets", "distance", distance_to(simplex(2)));
  conformance::matches_cvxpy("sets", "half_squared_distance", half_squared_distance_to(simplex(2)));
  conformance::matches_cvxpy("sets", "support_function", support_function(simplex(2)));
}

TEST_CASE("Interior points are not moved") {
  const VectorXd x{{0.3, 0.4}};
  CHECK(projected(l2_ball(), x) == x);
  CHECK(projected(l1_ball(), x) == x);
  CHECK(projected(linf_ball(), x) == x);
  CHECK(projected(l1_ball(0.9), x) == x);
  CHECK(projected(l2_ball(0.7), x) == x);
  CHECK(projected(linf_ball(0.7), x) == x);
  CHECK(projected(rotated_cone(), x) == x);
  CHECK(projected(half_space(x, 1), x) == x);
  CHECK(projected(polyhedron(MatrixXd{{1, 1}}, 1.0), x) == x);
  CHECK(projected(intersection(nonnegative(), l2_ball()), x) == x);
}

TEST_CASE("An indicator is finite at its own projection, and infinite just outside") {
  CHECK(l2_ball().value(projected(l2_ball(), VectorXd{{1, 5}})) == 0);
  CHECK(l2_ball().value(VectorXd{{1.001, 0}}) == infinity);
  const double off = 1e-9;
  CHECK(simplex().value(VectorXd{{0.5, 0.5 + off}}) == infinity);
  CHECK(capped_simplex(1, 0.6).value(VectorXd{{0.6 + off, 0.4 - off}}) == infinity);
  CHECK(point(VectorXd{{1, 2}}).value(VectorXd{{1, 2 + off}}) == infinity);
  CHECK(half_space(VectorXd{{0, 1}}, 1).value(VectorXd{{1e30, 1 + off}}) == infinity);
  CHECK(half_space(VectorXd{{0, 1}}, 1).conjugate_value(VectorXd{{off, 1}}) == infinity);
  CHECK(second_order_cone().value(VectorXd{{5 - off, 3, 4}}) == infinity);
  CHECK(semidefinite_cone().value(VectorXd{{1, off, 0, 1}}) == infinity);
  CHECK(exponential_cone().value(VectorXd{{0, 1, 1 - off}}) == infinity);
  const MatrixXd A{{1, 1}};
  CHECK(affine_set(A, VectorXd{{1}}).value(VectorXd{{1, off}}) == infinity);
  CHECK(affine_set(A, VectorXd{{1}}).conjugate_value(VectorXd{{1, 1 + off}}) == infinity);
  CHECK(polyhedron(A, 1.0).value(VectorXd{{1, off}}) == infinity);
  CHECK(polyhedron(A, 1.0).conjugate_value(VectorXd{{1, 1 + off}}) == infinity);
  CHECK(intersection(nonnegative(), l2_ball()).value(VectorXd{{-off, 0.5}}) == infinity);
}

TEST_CASE("A far point along the normal lands in the set") {
  const VectorXd a{{0.3, -0.7, 1.1}};
  const auto lands = [&](const auto& set) {
    for (const double far : {1e8, 1e40, 1e200}) CHECK(set.value(projected(set, VectorXd(far * a))) == 0);
  };
  for (const double b : {0.0, 1.0}) {
    lands(hyperplane(a, b));
    lands(affine_set(MatrixXd(a.transpose()), VectorXd{{b}}));
    lands(affine_set(sparse(a.transpose()), VectorXd{{b}}));
    lands(polyhedron(MatrixXd(a.transpose()), b));
  }
  CHECK(projected(simplex(), VectorXd{{1e30, 1e30, 0}}) == VectorXd{{0.5, 0.5, 0}});
  CHECK(projected(capped_simplex(2), VectorXd{{3e30, 1e30, 1e30, 0}}) == VectorXd{{1, 0.5, 0.5, 0}});
}

TEST_CASE("A long vector of floats lands in the set") {
  const VectorXf x = VectorXf::LinSpaced(50000, 1, 1.001F);
  const auto lands = [&](const auto& set) { CHECK(set.value(projected(set, x)) == 0); };
  lands(simplex(1000));
  lands(capped_simplex(1000, 0.0201));
  lands(hyperplane(x, 1));
  lands(second_order_cone());
}

TEST_CASE("A weighted capped simplex returns a planted projection, whatever the proportions") {
  Seeded random(4);
  for (int trial = 0; trial < 200; ++trial) {
    const Index n = random.integer(1, 30);
    const VectorXd w = random.factors(n, trial % 7);
    const VectorXd caps = random.factors(n, trial % 5);
    const VectorXd x = random.vector(n, 0.8).cwiseProduct(random.factors(n, trial % 4));
    const VectorXd expected = (x - random.normal() * w).cwiseMax(0).cwiseMin(caps);
    const auto set = capped_simplex(w.dot(expected) * (1 - 4e-16), caps, w);
    const VectorXd p = projected(set, x);
    CAPTURE(trial);
    CHECK(w.cwiseProduct(p - expected).norm() <= 1e-14 * w.dot(expected) + 1e-18 * w.dot(x.cwiseAbs()));
    CHECK(set.value(p) == 0);
  }
}

TEST_CASE("The exponential cone splits points of any proportions into orthogonal parts") {
  Seeded random(1);
  const auto cone = exponential_cone();
  double worst = 0;
  int outside = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const VectorXd x = random.vector(3, 0.9).cwiseProduct(random.factors(3, trial % 40));
    const VectorXd p = projected(cone, x);
    VectorXd q = x;
    cone.conjugate_prox(1, x, q);
    if (x.norm() > 0) worst = std::max({apart(p + q, x) / x.norm(), std::abs(p.dot(q)) / x.squaredNorm(), worst});
    if (cone.value(p) + cone.conjugate_value(q) != 0) ++outside;
  }
  CHECK(worst < 1e-14);
  CHECK(outside == 0);
}

TEST_CASE("A polyhedron with repeated, opposed and empty rows is the simplex that they describe") {
  const Index n = 7;
  MatrixXd A = MatrixXd::Zero(2 * n + 4, n);
  for (Index i = 0; i < n; ++i) A(i, i) = -1, A(n + i, i) = -1e6;
  A.row(2 * n).setConstant(1);
  A.row(2 * n + 1).setConstant(-3);
  A(2 * n + 2, 0) = 1;
  VectorXd b = VectorXd::Zero(2 * n + 4);
  b.segment(2 * n, 3) = VectorXd{{1, -3, 1}};
  const auto set = polyhedron(A, b);
  Seeded random(2);
  for (int trial = 0; trial < 40; ++trial) {
    const VectorXd x = std::pow(10, trial % 5 - 1) * random.vector(n, 0.6);
    CHECK(apart(projected(set, x), projected(simplex(), x)) < 1e-14 * (1 + x.norm()));
    CHECK(static_cast<double>(set.conjugate_value(x)) == Approx(x.maxCoeff()).margin(1e-12 * x.norm()));
  }
}

TEST_CASE("A polyhedron with many faces through one point splits x into a member and a normal") {
  Seeded random(3);
  for (int trial = 0; trial < 150; ++trial) {
    const Index n = random.integer(1, 6);
    const MatrixXd A = random.matrix(random.integer(1, 20), n, 0.7);
    const VectorXd b = A.lazyProduct(random.vector(n)) + random.vector(A.rows(), 0.1).cwiseAbs();
    const auto set = polyhedron(A, b);
    const VectorXd x = 100 * random.vector(n);
    const VectorXd p = projected(set, x);
    VectorXd q = x;
    set.conjugate_prox(1, x, q);
    CHECK(set.value(p) == 0);
    CHECK(apart(p + q, x) < 1e-11 * x.norm());
  }
}

TEST_CASE("An intersection meets its tolerance, also from afar, and lands in the set") {
  const VectorXd ones = VectorXd::Ones(9);
  const auto set = intersection(box(0.0, 1.0), hyperplane(ones, 3));
  for (const double far : {1.0, 1e3, 1e9}) {
    const VectorXd x = far * normal(ones);
    for (const double tolerance : {1e-2, 1e-6, 1e-12}) {
      VectorXd p = x;
      set.prox(1, x, p, tolerance * far);
      CHECK(apart(p, projected(capped_simplex(3), x)) <= tolerance * far);
      CHECK(set.value(p) == 0);
    }
  }
  const auto wedge = intersection(std::vector{half_space(VectorXd{{1, 2}}, 0), half_space(VectorXd{{1, -3}}, 0)});
  CHECK(projected(wedge, VectorXd{{1, 0.5}}).isZero(0));
  CHECK(wedge.conjugate_value(VectorXd{{-1, 0}}) == infinity);
}

TEST_CASE("Sets that meet at a sharp angle give their projection within the tolerance, or NaN") {
  // The wedge |x[1]| <= slope x[0] has its tip at 0, which is nearest to (-1, 0).
  const VectorXd x{{-1, 0}};
  for (const double slope : {0.3, 0.03, 1e-3}) {
    const auto wedge =
        intersection(std::vector{half_space(VectorXd{{-slope, 1}}, 0), half_space(VectorXd{{-slope, -1}}, 0)});
    for (const double tolerance : {0.5, 1e-4}) {
      CAPTURE(slope, tolerance);
      VectorXd p = x;
      wedge.prox(1, x, p, tolerance);
      CHECK((p.norm() <= tolerance || (slope < 0.01 && p.hasNaN())));
    }
  }
}

TEST_CASE("The support function of sets that meet at a sharp angle is never too low") {
  // The wedge |x[1]| <= slope (1 - x[0]) reaches furthest along (1, 0) at its tip, which is (1, 0).
  for (const double slope : {0.3, 0.03, 1e-3}) {
    const auto wedge =
        intersection(std::vector{half_space(VectorXd{{slope, 1}}, slope), half_space(VectorXd{{slope, -1}}, slope)});
    const double support = value(conjugate(wedge), VectorXd{{1, 0}});
    CAPTURE(slope);
    CHECK((support >= 1 - 1e-9 || (slope < 0.01 && std::isnan(support))));
  }
}

TEST_CASE("A sparse affine set is accurate or refused") {
  // Whatever the angle between its rows, the set is x[0] = x[1] = 0.
  const VectorXd x{{1, 2, 3}};
  const VectorXd zero = VectorXd::Zero(2);
  const auto rows = [](double angle) { return MatrixXd{{1, 0, 0}, {1, angle, 0}}; };
  for (const double angle : {1e-3, 1e-5, 2e-7})
    CHECK(apart(projected(affine_set(sparse(rows(angle)), zero), x), VectorXd{{0, 0, 3}}) < 1e-14 / angle);
  for (const double angle : {1e-8, 1e-10, 1e-13}) {
    CHECK_THROWS_WITH(affine_set(sparse(rows(angle)), zero), ContainsSubstring("too ill-conditioned to project"));
    CHECK(apart(projected(affine_set(rows(angle), zero), x), VectorXd{{0, 0, 3}}) < 1e-14 / angle);
  }
  VectorXd b = zero;
  const auto repeated = affine_set(sparse(rows(0)), std::cref(b));
  b[1] = 1;
  CHECK(projected(repeated, x).hasNaN());
}

TEST_CASE("A sparse affine set of floats is accurate or refused") {
  // The kernel of the first differences is the constants. The second differences have the condition number 2e5.
  constexpr Index n = 1000;
  const auto differences = [](Index size) {
    Eigen::SparseMatrix<float, Eigen::RowMajor> D(size - 1, size);
    D.reserve(2 * size);
    for (Index i = 0; i + 1 < size; ++i) D.insert(i, i) = -1, D.insert(i, i + 1) = 1;
    return D;
  };
  const VectorXf x = VectorXf::LinSpaced(n, 0, 2);
  CHECK(projected(affine_set(differences(n), VectorXf(VectorXf::Zero(n - 1))), x).isApprox(VectorXf::Ones(n), 1e-6F));
  const Eigen::SparseMatrix<float, Eigen::RowMajor> second = differences(n - 1) * differences(n);
  CHECK_THROWS_WITH(affine_set(second, VectorXf(VectorXf::Zero(n - 2))),
                    ContainsSubstring("too ill-conditioned to project"));
}

TEST_CASE("An empty intersection, and a point that is not finite, give NaN") {
  const VectorXd one{{1}};
  CHECK(projected(intersection(std::vector{slab(one, -1, 0), slab(one, 1e-4, 1)}), one).hasNaN());
  const VectorXd x{{1, detail::not_a_number, 2, 3}};
  const MatrixXd A{{1, 2, 3, 4}};
  CHECK(projected(simplex(), x).hasNaN());
  CHECK(projected(capped_simplex(2), x).hasNaN());
  CHECK(projected(half_space(VectorXd(A.transpose()), 1), x).hasNaN());
  CHECK(projected(affine_set(A, one), x).hasNaN());
  CHECK(projected(polyhedron(A, 1.0), x).hasNaN());
  CHECK(projected(second_order_cone(), x).hasNaN());
  CHECK(projected(semidefinite_cone(), x).hasNaN());
  CHECK(projected(exponential_cone(), VectorXd(x.head(3))).hasNaN());
  CHECK(projected(intersection(nonnegative(), l2_ball()), x).hasNaN());
}

TEST_CASE("Sets act on products, and follow borrowed data") {
  const std::tuple pair{VectorXd{{1}}, VectorXd{{7}}};
  const auto [x, y] = projected(matrix_graph(MatrixXd{{2}}), pair);
  CHECK(std::hypot(x[0] - 3, y[0] - 6) < 1e-14);
  CHECK(std::get<1>(projected(half_space(pair, 25), pair))[0] == 3.5);

  VectorXd b{{1}};
  const auto line = affine_set(MatrixXd{{1, 1}}, std::cref(b));
  b[0] = 4;
  CHECK(apart(projected(line, VectorXd{{0, 0}}), VectorXd{{2, 2}}) < 1e-14);
}

TEST_CASE("Empty sets and wrong sizes are refused") {
  const VectorXd x = VectorXd::Ones(2);
  const MatrixXd twice{{1, 1}, {2, 2}};
  CHECK_THROWS_WITH(simplex(-1), ContainsSubstring("total"));
  CHECK_THROWS_WITH(projected(capped_simplex(3), x), ContainsSubstring("2 entries of at most 1 cannot sum to 3"));
  CHECK_THROWS_WITH(projected(capped_simplex(3, x), x), ContainsSubstring("sum to at most 2, not to 3"));
  CHECK_THROWS_WITH(capped_simplex(1, -1), ContainsSubstring("cap"));
  CHECK_THROWS_WITH(simplex(1, VectorXd{{1, 0}}), ContainsSubstring("positive"));
  CHECK_THROWS_WITH(l2_ball(-1.0), ContainsSubstring("radius"));
  CHECK_THROWS_WITH(slab(x, 1, 0), ContainsSubstring("empty"));
  CHECK_THROWS_WITH(hyperplane(VectorXd{{0, 0}}, 1), ContainsSubstring("must not be zero"));
  CHECK_THROWS_WITH(affine_set(twice, x), ContainsSubstring("empty"));
  CHECK_THROWS_WITH(affine_set(sparse(twice), x), ContainsSubstring("empty"));
  CHECK_THROWS_WITH(affine_set(twice, VectorXd{{1}}), ContainsSubstring("2 rows, but b has size 1"));
  CHECK_THROWS_WITH(polyhedron(MatrixXd{{1}, {-1}}, VectorXd{{0, -1e-4}}), ContainsSubstring("empty"));
  CHECK_THROWS_WITH(polyhedron(MatrixXd{{0, 0}}, -1.0), ContainsSubstring("empty"));
  CHECK_THROWS_WITH(polyhedron(MatrixXd{{1, infinity}}, 1.0), ContainsSubstring("non-finite"));
  CHECK_THROWS_WITH(projected(matrix_graph(twice), x), ContainsSubstring("size 4"));
  CHECK_THROWS_WITH(projected(semidefinite_cone(), x), ContainsSubstring("square"));
  CHECK_THROWS_WITH(projected(exponential_cone(), x), ContainsSubstring("triples"));
  CHECK_THROWS_WITH(projected(rotated_cone(), VectorXd{{1}}), ContainsSubstring("at least 2"));
  CHECK_THROWS_WITH(projected(group_ball(3), x), ContainsSubstring("3 blocks"));
}
