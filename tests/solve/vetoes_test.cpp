// The vetoes of the stopping test, on plain numbers.
#include "opsplit/detail/termination/vetoes.hpp"

#include <cmath>

#include "support/catch.hpp"

namespace vetoes {
namespace {

using namespace opsplit::detail::stopping;

/// With a smooth force alone, which nothing opposes.
Unknown unopposed(double value, double force, double curvature) {
  Unknown u{{.value = value, .error = force, .terms = force}, force};
  u.curvature = curvature;
  return u;
}

TEST_CASE("Movement refuses a force that nothing opposes, unless a step would end it") {
  // Newton's step on -log x is x, and on exp(-x) it is 1.
  CHECK(movement_ratio(unopposed(1e7, 1e-7, 1e-14), 1) == Approx(1));
  CHECK(movement_ratio(unopposed(32, std::exp(-32.0), std::exp(-32.0)), 1) == Approx(1.0 / 32));
  // (x - 2)^2 / 2 and x^2 / 2, each 1e-9 from its minimiser.
  CHECK(movement_ratio(unopposed(2, 1e-9, 1), 1e-3) == Approx(5e-10));
  CHECK(movement_ratio(unopposed(1e-9, 1e-9, 1), 1e-3) == Approx(1e-6));
  // Forces that balance need no curvature, and no force is no error.
  CHECK(movement_ratio({{.value = 1, .error = 1e-8, .terms = 2}}, 1) == Approx(5e-9));
  CHECK(movement_ratio({}, 0) == 0);
}

TEST_CASE("The implied gap refuses an iterate that has run away, in any units") {
  const double unit = GENERATE(1e-6, 1.0, 1e6);
  const Setting at{.epsilon = 0x1p-52, .data = {.length = 1, .reach = 1, .slope = 1}};
  const Component part{.force = 1, .reach = 1};
  const auto of_unknown = [&](double x, double error) {
    Unknown u{{.value = x * unit, .error = error / unit, .unit = unit, .terms = 2 / unit, .magnitude = x / unit},
              1 / unit};
    u.curvature = 1 / unit / unit;
    return gap_of(u, part, at) / objective_of(u, part, at);
  };
  CHECK(of_unknown(1, 3e-6) == Approx(1.5e-6));
  CHECK(of_unknown(1e3, 3e-6) == Approx(1.5e-2));  // a thousand times the reach, and a tenth of the margin
  CHECK(of_unknown(1e15, 0) > 1e14);               // the error is lost in rounding
  CHECK(of_unknown(1e-9, 1) == 0);

  // A violation of 1 is small against an x of 1e12, and large against the bound of 4, whatever its dual.
  const double dual = GENERATE(1e-10, 1e10);
  const Argument y{
      {.value = dual / unit, .error = unit, .unit = unit, .size = 1e12 * unit}, Kind::bounds, true, 0, 4 * unit};
  CHECK(gap_of(y, at) / objective_of(y, part) == Approx(veto_margin / 4));
  // Without an objective the duals need not balance.
  CHECK(gap_of(Unknown{{.value = 1, .error = 1, .terms = 1}}, {.reach = 1}, at) == 0);
}

TEST_CASE("A slope fades where its function's minimum is far further away than its argument is large") {
  const auto at = [](double slope, double argument, double to_minimum) {
    Argument y{{.value = slope}, Kind::kinked, true, 0, argument};
    y.distance = to_minimum;
    return is_fading(y);
  };
  CHECK(at(3e-9, 1e9, 1e16));     // -3 log u
  CHECK_FALSE(at(1, 5, 5));       // |u|
  CHECK_FALSE(at(0, 1e-9, 1e3));  // no force
}

TEST_CASE("A hot pixel shrinks the sizes, and a black background does not") {
  // 9,999 pixels of 1 and one of 1e4, whose root mean square is 100.
  CHECK(share_without_outliers(std::sqrt(1e8 + 9999), 100 + 9999, 1e4) == Approx(0.102).epsilon(1e-3));
  CHECK(share_without_outliers(1e10, 1e5 + 9999, 1e4) == 1e-3);
  CHECK(share_without_outliers(5, 25, 25) == 1);
  CHECK(share_without_outliers(0, 0, 0) == 1);
}

TEST_CASE("A certificate's equation holds for the entries that it keeps") {
  CHECK(meets_equation(1e-9, 1, 1e-9, 1e-4));
  CHECK(meets_equation(1e-9, 0, 1e-9, 1e-4));
  CHECK_FALSE(meets_equation(1e-9, 1e-9, 0, 1e-4));
  CHECK_FALSE(meets_equation(0, 1e-9, 1e-9, 1e-4));
}

}  // namespace
}  // namespace vetoes
