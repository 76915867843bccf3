// The vetoes of the stopping test, on plain numbers.
#include "opsplit/detail/termination/vetoes.hpp"

#include <cmath>

#include "support/catch.hpp"

TEST_CASE("Movement refuses a force that nothing opposes, unless a step would end it") {
  using opsplit::detail::movement_ratio;
  // Newton's step on -log x is x, and on exp(-x) it is 1.
  CHECK(movement_ratio({.value = 1e7, .error = 1e-7, .forces = 1e-7, .curvature = 1e-14}, 1) == Approx(1));
  const double tail = std::exp(-32.0);
  CHECK(movement_ratio({.value = 32, .error = tail, .forces = tail, .curvature = tail}, 1) == Approx(1.0 / 32));
  // (x - 2)^2 / 2 and x^2 / 2, each 1e-9 from its minimiser.
  CHECK(movement_ratio({.value = 2, .error = 1e-9, .forces = 1e-9, .curvature = 1}, 1e-3) == Approx(5e-10));
  CHECK(movement_ratio({.value = 1e-9, .error = 1e-9, .forces = 1e-9, .curvature = 1}, 1e-3) == Approx(1e-6));
  // Forces that balance need no curvature, and no force is no error.
  CHECK(movement_ratio({.value = 1, .error = 1e-8, .forces = 2}, 1) == Approx(5e-9));
  CHECK(movement_ratio({}, 0) == 0);
}

TEST_CASE("The implied gap refuses an iterate that has run away, in any units") {
  using opsplit::detail::ImpliedGap;
  const double unit = GENERATE(1e-6, 1.0, 1e6);
  const auto ratio_at = [unit](double x, double error, double rounding) {
    ImpliedGap gap;
    gap.add_unknown({.value = x * unit,
                     .error = error / unit,
                     .rounding = rounding / unit,
                     .smooth = 1 / unit,
                     .curvature = 1 / unit / unit},
                    {.length = unit, .reach = unit, .slope = 1 / unit});
    return gap.ratio();
  };
  CHECK(ratio_at(1e15, 0, 0.25) == Approx(2.5));  // tenfold, so far beyond the data
  CHECK(ratio_at(1, 3e-8, 0) == Approx(1e-8));

  // Far out on a ray that costs nothing, a violation of 1 is small against x, and large against the bound.
  ImpliedGap far_out;
  far_out.add_unknown({.value = 1e8 * unit, .forces = 2 / unit, .slopes = 1 / unit}, {});
  far_out.add_row(1 / unit, 4 * unit, unit);
  CHECK(far_out.ratio() == Approx(0.25));

  // -log x at 1e11, where the slope and the length at the origin would outweigh the gap.
  ImpliedGap falling;
  falling.add_unknown({.value = 1e11 * unit, .error = 1e-11 / unit, .smooth = 1e-11 / unit},
                      {.length = 1e8 * unit, .reach = unit, .slope = 1e3 / unit});
  CHECK(falling.ratio() == Approx(5));

  // Two barriers that are violated by 1e7 hold each other with duals of 1e8, and a cost has taken x to 1e14.
  ImpliedGap violated;
  violated.add_unknown({.value = 1e14 * unit, .slopes = 2e8 / unit}, {});
  for (int row = 0; row < 2; ++row) violated.add_row(1e8, 1e-8, 1e7);
  CHECK(violated.ratio() == Approx(1e15));

  ImpliedGap only_feasible;
  only_feasible.add_unknown({.value = unit, .error = 1, .forces = 1, .holding = 1}, {});
  CHECK(only_feasible.ratio() == 0);
  only_feasible.add_row(1e5 / unit, unit, 0.02 * unit);
  CHECK(only_feasible.ratio() == Approx(0.02));
}

TEST_CASE("A barrier's slope has to stand above the error, wherever the origin is") {
  const double unit = GENERATE(1e-6, 1.0, 1e6);
  const double offset = GENERATE(0.0, 1e12);
  // Of -3 log u, with u = x - offset.
  const auto ratio_at = [&](double u, double error) {
    opsplit::detail::FadingSlopes fading;
    fading.add_row(3 / u, u, 1 / unit);
    fading.add_unknown({.value = (u + offset) * unit, .error = error / unit}, 1);
    return fading.ratio();
  };
  CHECK(ratio_at(1e9, 3e-9) == Approx(1));  // nothing holds it
  CHECK(ratio_at(2, 1.5e-6) == Approx(1e-6));
  CHECK(opsplit::detail::FadingSlopes().ratio() == 0);
}

TEST_CASE("A hot pixel shrinks the sizes, and a black background does not") {
  using opsplit::detail::share_without_outliers;
  // 9,999 pixels of 1 and one of 1e4, whose root mean square is 100.
  CHECK(share_without_outliers(std::sqrt(1e8 + 9999), 100 + 9999, 1e4, 1e-3) == Approx(0.102).epsilon(1e-3));
  CHECK(share_without_outliers(1e10, 1e5 + 9999, 1e4, 1e-3) == 1e-3);
  CHECK(share_without_outliers(5, 25, 25, 1e-3) == 1);
  CHECK(share_without_outliers(0, 0, 0, 1e-3) == 1);
}

TEST_CASE("A certificate's equation holds for the entries that it keeps") {
  using opsplit::detail::meets_equation;
  CHECK(meets_equation(1e-9, 1, 1e-9, 1e-4));
  CHECK(meets_equation(1e-9, 0, 1e-9, 1e-4));
  CHECK_FALSE(meets_equation(1e-9, 1e-9, 0, 1e-4));
  CHECK_FALSE(meets_equation(0, 1e-9, 1e-9, 1e-4));
}
