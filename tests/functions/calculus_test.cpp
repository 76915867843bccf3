#include "opsplit/calculus.hpp"

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <functional>
#include <string>
#include <tuple>
#include <vector>

#include "opsplit/functions/evaluate.hpp"
#include "opsplit/functions/group_norm.hpp"
#include "opsplit/functions/half_squared_distance.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/functions/sets/orthant.hpp"
#include "opsplit/functions/sets/simplex.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using conformance::normal;
using conformance::positive;
using conformance::row;
using conformance::row_on;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;
using Eigen::VectorXf;

namespace {

MatrixXd calculus_data(const std::string& key) { return conformance::fixture("calculus", key); }
void rule_matches(const std::string& name, const auto& f) { conformance::matches_cvxpy("calculus", name, f); }

template <class F>
constexpr bool fused = detail::ResolvesTiles<F, VectorXd, detail::ResolventOnTile> &&
                       detail::ResolvesTiles<F, VectorXd, detail::InverseResolventOnTile>;

/// |x|^2 / 2 with a prox alone, which notes the tolerance that it is told.
struct Iterating {
  void prox(double step, const VectorXd& x, VectorXd& out, double tolerance) const {
    CHECK(&x != &out);
    *told = tolerance;
    out = x / (1 + step);
  }
  double* told;
};

}  // namespace

TEST_CASE("Each rule conforms round a separable function") {
  const auto f = 2 * l1_norm();
  row<VectorXd, VectorXcd>("translate", [&](const auto& x) { return translate(f, normal(x)); });
  row<VectorXd>("tilt", [&](const auto& x) { return tilt(f, normal(x)); });
  row<VectorXd>("add_quadratic", [&](const auto&) { return add_quadratic(f, 0.3); });
  row<VectorXd>("add_quadratic of weight 0", [&](const auto&) { return add_quadratic(f, 0); });
  row<VectorXd>("add_quadratic with a centre", [&](const auto& x) { return add_quadratic(f, 0.3, normal(x)); });
  const auto some_zero = [](const auto& x) {
    auto w = positive(x);
    for (Index i = 3; i < w.size(); i += 5) w[i] = 0;
    return w;
  };
  row<VectorXd, VectorXf>("add_quadratic with weights", [&](const auto& x) { return add_quadratic(f, some_zero(x)); });
  row<VectorXd, VectorXcd>("add_quadratic with weights and a centre",
                           [&](const auto& x) { return add_quadratic(f, some_zero(x), normal(x)); });
  row<VectorXd>("smooth add_quadratic with weights", [&](const auto& x) {
    return add_quadratic(half_squared_distance(normal(x, 4)), some_zero(x), normal(x));
  });
  row("scale", [&](const auto&) { return f; });
  row("conjugate", [&](const auto&) { return conjugate(f); });
  row<VectorXd>("moreau_envelope", [&](const auto&) { return moreau_envelope(f, 0.3); });
  row<VectorXd>("compose_diagonal", [&](const auto& x) { return compose_diagonal(f, -positive(x)); });
  row<VectorXd>("slices", [&](const auto&) { return separable_sum(slice(5, 4, f), slice(1, 3, 0 * l1_norm())); },
                {.sizes = {9, 11}});
  row<VectorXd>("translated groups", [](const auto& x) { return translate(group_norm(2), normal(x)); },
                {.sizes = {0, 22}});
  row<VectorXd>("translated zero", [](const auto& x) { return translate(0 * l1_norm(), normal(x)); });
}

TEST_CASE("Each rule conforms round a set, and round a smooth function") {
  const MatrixXd L = calculus_data("L");
  const VectorXd x = VectorXd::Zero(6);
  const auto each_rule = [&](const std::string& name, const auto& make) {
    const auto f = make(6);
    row_on("translated " + name, translate(f, 1e3 * normal(x)), x);
    row_on("tilted " + name, tilt(f, normal(x)), x);
    row_on(name + " plus a quadratic", add_quadratic(f, 3, normal(x)), x);
    row_on("envelope of " + name, moreau_envelope(f, 3), x);
    row_on("stretched " + name, compose_diagonal(f, -3), x);
    row_on("framed " + name, compose_tight_frame(make(3), L, 3), x);
    row_on("rotated " + name, compose_tight_frame(make(2), MatrixXd{{3, 4}, {-4, 3}}, 25), VectorXd(x.head(2)));
    row_on("repeated " + name, each_slice(3, make(3)), x);
    row_on("list of " + name, separable_sum(std::vector{slice(0, 2, make(2)), slice(3, 3, make(3))}), x);
  };
  each_rule("simplex", [](Index) { return simplex(); });
  each_rule("smooth", [](Index) { return moreau_envelope(simplex(), 0.5); });
  row_on("smooth on tiles", tilt(compose_diagonal(half_squared_distance(normal(x)), positive(x)), normal(x)), x);
}

TEST_CASE("The rules conform in float") {
  const VectorXf x = normal(VectorXf(6));
  const Eigen::MatrixXf L = calculus_data("L").cast<float>();
  const auto set = translate(compose_diagonal(compose_tight_frame(each_slice(3, simplex()), L, 3), -3), x);
  row_on("set", set, x);
  row_on("function", moreau_envelope(add_quadratic(tilt(set, x), 0.5), 0.3), x);
}

TEST_CASE("The rules match CVXPY") {
  const VectorXd c = calculus_data("c");
  const auto f = 2 * l1_norm();
  rule_matches("translate", translate(f, c));
  rule_matches("tilt", tilt(simplex(), c));
  rule_matches("add_quadratic", add_quadratic(1 * l1_norm(), 2));
  rule_matches("add_centered_quadratic", add_quadratic(1 * l1_norm(), 2, c));
  const VectorXd w = calculus_data("w");
  rule_matches("add_weighted_quadratic", add_quadratic(1 * l1_norm(), w));
  rule_matches("add_weighted_centered_quadratic", add_quadratic(1 * l1_norm(), w, c));
  rule_matches("scale", f);
  rule_matches("conjugate", conjugate(half_squared_distance(c)));
  rule_matches("moreau_envelope", moreau_envelope(1 * l1_norm(), 0.5));
  rule_matches("compose_number", compose_diagonal(simplex(), -2));
  rule_matches("compose_diagonal", compose_diagonal(f, VectorXd(calculus_data("d"))));
  rule_matches("compose_tight_frame", compose_tight_frame(f, calculus_data("L"), 3));
  rule_matches("slices", separable_sum(slice(0, 3, simplex()), slice(4, 2, f)));
  rule_matches("each_slice", each_slice(3, simplex()));
}

TEST_CASE("A separable sum gives each factor of a product to its own function") {
  const VectorXd x{{3, -1}};
  const auto sum = separable_sum(simplex(), 2 * l1_norm());
  CHECK(prox(sum, 1, std::tuple{x, x}) == std::tuple{VectorXd{{1, 0}}, VectorXd{{1, 0}}});
  CHECK(value(sum, std::tuple{VectorXd{{1, 0}}, x}) == 8);
  CHECK(check_function(sum, std::tuple{x, x}, {.in_place = true}));

  const auto list = separable_sum(std::vector{simplex(1), simplex(6)});
  CHECK(prox(list, 1, std::vector{x, x}) == std::vector{VectorXd{{1, 0}}, VectorXd{{5, 1}}});
  CHECK_THROWS_WITH(prox(list, 1, std::vector{x}), ContainsSubstring("2 parts, but their space has 1"));
}

TEST_CASE("The rules keep a separable part on the fast path, and a set a set") {
  const VectorXd c = VectorXd::Ones(2);
  using Nested = decltype(moreau_envelope(translate(compose_diagonal(2 * conjugate(l1_norm()), c), c), 1));
  STATIC_REQUIRE(fused<Nested> && detail::TakesEntrywiseSteps<Nested> && detail::MapsTiles<Nested, VectorXd>);
  STATIC_REQUIRE(fused<decltype(separable_sum(slice(0, 1, l1_norm()), slice(1, 1, nonnegative())))>);
  STATIC_REQUIRE(!fused<decltype(translate(simplex(), c))>);
  STATIC_REQUIRE(detail::Indicator<decltype(translate(each_slice(2, simplex()), c))>);
  STATIC_REQUIRE(detail::Indicator<decltype(separable_sum(simplex(), zero()))>);
  STATIC_REQUIRE(!detail::Indicator<decltype(tilt(simplex(), c))>);
}

TEST_CASE("A tolerance reaches the part that iterates, in that part's units") {
  double told = 0;
  const VectorXd x{{3, 6}};
  VectorXd out = x;
  const Iterating f{&told};
  translate(2 * f, x).prox(1, x, out, 1e-3);
  CHECK(told == Approx(1e-3));
  compose_diagonal(f, 0.5).prox(4, x, out, 1e-3);
  CHECK(told == Approx(5e-4));
  CHECK(out == x / 2);
  STATIC_REQUIRE(!detail::Inexact<decltype(translate(simplex(), x)), VectorXd>);
}

TEST_CASE("The envelope's gradient keeps its digits when lambda is tiny") {
  const VectorXd x{{3, -1e-30}};
  VectorXd gradient = x;
  moreau_envelope(l1_norm(), 1e-20).gradient(x, gradient);
  CHECK(gradient[0] == 1);
  CHECK(gradient[1] == Approx(-1e-10).epsilon(1e-14));
}

TEST_CASE("A moved set is infinite just outside") {
  CHECK(std::isinf(value(translate(nonnegative(), VectorXd{{1}}), VectorXd{{1 - 1e-12}})));
}

TEST_CASE("A conjugate's prox works in place, and a double weight leaves float as float") {
  VectorXd x{{0.25, -2}};
  conjugate(l1_norm()).prox(3, x, x);
  CHECK(x == VectorXd{{0.25, -1}});
  const VectorXf y = prox(translate(1.0 * l1_norm(), VectorXf{{0, 0}}), 1, VectorXf{{3, -0.5}});
  CHECK(y == VectorXf{{2, 0}});
}

TEST_CASE("The rules own an expression, and follow what they borrow") {
  VectorXd c{{1, 2}};
  double w = 1;
  const auto owning = translate(nonnegative(), 2 * c);
  const auto borrowing = add_quadratic(nonnegative(), std::cref(w), std::cref(c));
  c = VectorXd{{4, -4}};
  w = 3;
  CHECK(prox(owning, 1, VectorXd{{0, 0}}) == VectorXd{{2, 4}});
  CHECK(prox(borrowing, 1, VectorXd{{0, 0}}) == VectorXd{{3, 0}});
}

TEST_CASE("The rules refuse wrong arguments") {
  const VectorXd x = VectorXd::Ones(3);
  const auto f = 2 * l1_norm();
  CHECK_THROWS_WITH(prox(translate(f, VectorXd{{1}}), 1, x), ContainsSubstring("translate(f, c) has size 1"));
  CHECK_THROWS_WITH(tilt(f, VectorXd{{detail::infinity}}), ContainsSubstring("non-finite"));
  CHECK_THROWS_WITH(add_quadratic(f, -1), ContainsSubstring("not negative"));
  CHECK_THROWS_WITH(add_quadratic(f, VectorXd{{1, -1}}), ContainsSubstring("not negative"));
  CHECK_THROWS_WITH(prox(add_quadratic(f, VectorXd{{1, 1}}), 1, x), ContainsSubstring("the weights have size 2"));
  CHECK_THROWS_WITH(moreau_envelope(f, 0), ContainsSubstring("lambda must be positive"));
  CHECK_THROWS_WITH(compose_diagonal(f, VectorXd{{1, 0}}), ContainsSubstring("no zero"));
  CHECK_THROWS_WITH(prox(compose_tight_frame(f, MatrixXd{{1, 1, 0}}), 1, x), ContainsSubstring("not a tight frame"));
  CHECK_THROWS_WITH(separable_sum(slice(0, 2, f), slice(1, 2, f)), ContainsSubstring("overlap at entry 1"));
  CHECK_THROWS_WITH(prox(separable_sum(slice(0, 2, f), slice(2, 2, f)), 1, x), ContainsSubstring("need 4 entries"));
  CHECK_THROWS_WITH(prox(each_slice(2, simplex()), 1, x), ContainsSubstring("slices of size 2"));
}
