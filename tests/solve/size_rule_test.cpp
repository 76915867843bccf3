// The sizes of the stopping test, on plain numbers.
#include "opsplit/detail/termination/size_rule.hpp"

#include "opsplit/detail/termination/quantiles.hpp"
#include "support/catch.hpp"

namespace sizes {
namespace {

using namespace opsplit::detail::stopping;

constexpr Setting in_double{.epsilon = 0x1p-52, .tolerance = 1e-6};
constexpr Setting in_float{.epsilon = 0x1p-23, .tolerance = 1e-4};

TEST_CASE("An unknown counts for itself, but an offset does not, and zero for a thousandth of the length") {
  CHECK(length_of({{.value = 0.5}}, {.length = 2}) == 0.5);
  CHECK(length_of({{.value = 1e9}}, {.length = 2}) == 2);
  CHECK(length_of({{.value = 0, .unit = 10}}, {.length = 2}) == Approx(2e-2));
  CHECK(length_of({{.value = 1e9}}, {}) == 0);
}

TEST_CASE("A column counts its slopes in full, and other terms up to the force") {
  const double unit = GENERATE(1e-30, 1.0, 1e30);
  const auto size = [&](double terms, double slopes, double cost) {
    return size_of(Unknown{{.unit = unit, .terms = terms / unit}, 0, slopes / unit, cost / unit}, {.force = 1}) * unit;
  };
  CHECK(size(0.5, 0, 0) == Approx(0.5));
  CHECK(size(1e9, 0, 0) == Approx(1));
  CHECK(size(1e9, 1e8, 0) == Approx(1e8));
  CHECK(size(0, 0, 0) == Approx(1e-3));
  CHECK(size(1e-8, 1e-8, 1e-8) == Approx(1e-8));  // a small cost is not hidden
  CHECK(size_of(Unknown{{.terms = 1}}, {}) == 0);
}

TEST_CASE("A row is held to a small bound, to the size of its set, and more tightly at an exact fit") {
  const auto size = [](Kind kind, double dual, double element, double lengths, double misfit = 1) {
    return size_of({{.value = dual}, kind, true, 0, element}, lengths, {.misfit = misfit}, {.data = {.reach = 100}});
  };
  CHECK(size(Kind::bounds, 0, 1e-9, 3) == 3);
  CHECK(size(Kind::bounds, 1, 1e-9, 3) == 1e-9);
  CHECK(size(Kind::kinked, 1, 0, 3) == 3);
  CHECK(size(Kind::kinked, 1, 0, 3, 0) == Approx(3e-3));
  CHECK(size(Kind::set, 1, 2, 300) == 2);
  CHECK(size(Kind::set, 1, 0, 3) == Approx(3e-3));
  CHECK(size(Kind::set, 1, 0, 1e12) == Approx(0.1));  // x has run away
}

TEST_CASE("A distance is one of the solution if it stands above rounding, and is nearer than the origin") {
  const auto to_bound = [](double inwards, double outwards) {
    Argument y{{.terms = 10, .magnitude = 10}, Kind::bounds, true};
    y.image = 10;
    y.distance = inwards;
    y.outwards = outwards;
    return free_distance(y, {}, in_double);
  };
  CHECK(to_bound(3, 2) == 2);
  CHECK(to_bound(3, 1e-15) == 3);
  CHECK(to_bound(20, 0) == 0);
}

TEST_CASE("A smooth force is one of the solution if other forces hold it, and the tolerance can be asked of it") {
  const auto counts = [](double force, double error, const Setting& at) {
    return has_smooth_force({{.error = error, .magnitude = 1}, force}, {.largest_magnitude = 1}, at);
  };
  CHECK(counts(1e-9, 0, in_double));
  CHECK_FALSE(counts(1e-9, 1e-9, in_double));
  CHECK_FALSE(counts(1e-12, 0, in_double));
  CHECK_FALSE(counts(1e-6, 0, in_float));
}

TEST_CASE("Each component has the lower median of its own positive numbers") {
  Quantiles quantiles(8, 3, false);
  for (const double number : {4.0, 1e30, 0.0, 1e-30, 3.0}) quantiles.add(2, number);
  quantiles.add(0, 7);
  std::vector<double> medians(3);
  quantiles.take(3, 0.5, nullptr, [&](std::size_t component, double median) { medians[component] = median; });
  CHECK(medians == std::vector<double>{7, 0, 3});
}

TEST_CASE("Rounding is forgiven up to the scale, and never beyond a hundred times that") {
  CHECK(forgiven(1, 1, 1, true, in_double) == Approx(0x1p-48 / 1e-6));
  CHECK(forgiven(1e9, 1e9, 1, true, in_double) == Approx(1e9 * 0x1p-48 / 1e-6));
  CHECK(forgiven(1e15, 1e15, 1, true, in_double) == 100);
  CHECK(forgiven(1e6, 1e6, 1, true, in_float) == 1);
  CHECK(forgiven(1, 1, 1, false, in_float) == Approx(0x1p-24 / 1e-4));
}

TEST_CASE("No step is so long that its rounding excuses an entry with a datum") {
  const auto of_bound = [](double dual) {
    return allowance_of({{.value = dual, .terms = 1, .noise = 1e30}, Kind::bounds, true, 0, 2}, {.length = 1000},
                        in_double);
  };
  CHECK(of_bound(1) == Approx(300));
  CHECK(of_bound(0) == 1000);
  CHECK(allowance_of(Unknown{{.terms = 1, .noise = 1e30}, 0, 1, 1}, {.force = 1e7}, in_double) == 200);
}

TEST_CASE("Only an entry that is lost in its neighbours' rounding takes their magnitude") {
  Setting stalled = in_double;
  stalled.has_stalled = true;
  const auto of = [&](double magnitude) {
    return allowance_of(Unknown{{.magnitude = magnitude}}, {.largest_magnitude = 3}, stalled) / resolved_share;
  };
  CHECK(of(1e-20) == Approx(3));
  CHECK(of(1e-12) == Approx(1e-12));
}

}  // namespace
}  // namespace sizes
