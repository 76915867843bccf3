// The sizes of the stopping test, on plain numbers.
#include "opsplit/detail/termination/size_rule.hpp"

#include "support/catch.hpp"

TEST_CASE("An unknown counts for itself, but an offset does not, and zero for a thousandth of the length") {
  using namespace opsplit::detail;
  CHECK(size_rule::of_unknown(0.5, 2) == 0.5);
  CHECK(size_rule::of_unknown(1e9, 2) == 2);
  CHECK(size_rule::of_unknown(0, 2) == Approx(2e-3));
  CHECK(size_rule::of_unknown(1e9, infinity) == 0);
}

TEST_CASE("A column counts its slopes in full, and other terms up to the force") {
  using namespace opsplit::detail;
  const double unit = GENERATE(1e-30, 1.0, 1e30);
  const auto size = [&](double terms, double slopes, double cost) {
    return size_rule::of_column(terms * unit, slopes * unit, cost * unit, unit) / unit;
  };
  CHECK(size(0.5, 0, 0) == Approx(0.5));
  CHECK(size(1e9, 0, 0) == Approx(1));
  CHECK(size(1e9, 1e8, 0) == Approx(1e8));
  CHECK(size(0, 0, 0) == Approx(1e-3));
  CHECK(size(1e-8, 1e-8, 1e-8) == Approx(1e-8));  // a small cost is not hidden
  CHECK(size_rule::of_column(1, 1, 0, infinity) == 0);
}

TEST_CASE("A row is held to a small bound, and more tightly at an exact fit") {
  using namespace opsplit::detail;
  CHECK(size_rule::of_row(3, infinity, false) == 3);
  CHECK(size_rule::of_row(3, 1e-9, false) == 1e-9);
  CHECK(size_rule::of_row(3, infinity, true) == Approx(3e-3));
  CHECK(size_rule::in_set(3, infinity) == 3);
  CHECK(size_rule::in_set(300, 2) == 2);
  CHECK(size_rule::in_set(3, 0) == Approx(3e-3));
}

TEST_CASE("Rounding is forgiven up to the scale, and never beyond a hundred times that") {
  using namespace opsplit::detail;
  const auto forgiven = [](double epsilon, double magnitude, double tolerance) {
    return size_rule::allowance(16 * epsilon * magnitude, magnitude, 1, tolerance);
  };
  CHECK(forgiven(0x1p-52, 1, 1e-6) == Approx(0x1p-48 / 1e-6));
  CHECK(forgiven(0x1p-52, 1e9, 1e-6) == Approx(1e9 * 0x1p-48 / 1e-6));
  CHECK(forgiven(0x1p-52, 1e15, 1e-6) == 100);
  CHECK(forgiven(0x1p-23, 1e6, 1e-4) == 1);
}

TEST_CASE("No step is so long that its rounding excuses a row with a datum") {
  using namespace opsplit::detail;
  CHECK(size_rule::beside_datum(1e7, 1, 2, infinity) == 300);
  CHECK(size_rule::beside_datum(1e7, 1, 2, 1000) == Approx(301));
  CHECK(size_rule::beside_datum(1e7, 1, 0, infinity) == 1e7);
}

TEST_CASE("Only an entry that is lost in its neighbours' rounding takes their magnitude") {
  using namespace opsplit::detail;
  CHECK(size_rule::of_neighbours(1e-20, 3, 0x1p-52) == 3);
  CHECK(size_rule::of_neighbours(1e-12, 3, 0x1p-52) == 0);
}
