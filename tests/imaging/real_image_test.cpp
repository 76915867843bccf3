#include <complex>
#include <type_traits>

#include "opsplit/functions/least_squares.hpp"
#include "opsplit/functions/sets/orthant.hpp"
#include "opsplit/imaging/models.hpp"
#include "opsplit/linear/diagonal.hpp"
#include "opsplit/linear/real_to_complex.hpp"
#include "opsplit/linear/transforms.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::VectorXcd;
using Eigen::VectorXd;

TEST_CASE("The embedding of real vectors conforms") {
  conformance::linear_row("double", real_to_complex(7), VectorXd(7), VectorXcd(7));
  conformance::linear_row("float", real_to_complex(7), Eigen::VectorXf(7), Eigen::VectorXcf(7));
  CHECK(real_to_complex(2) * VectorXd{{1, -2}} == VectorXcd{{{1, 0}, {-2, 0}}});
  CHECK_THROWS_WITH(real_to_complex(-1), ContainsSubstring("-1 entries"));
}

// The coil has modulus 1, so this is the TV denoising of the real parts (-1, -1, 2, 2), clipped at 0.
TEST_CASE("An image behind a complex coil is real, and so can be kept from being negative") {
  const Grid grid{{4}};
  const VectorXcd coil{{{1, 0}, {0, 1}, {0.6, 0.8}, {-0.8, 0.6}}};
  const auto A = fourier_transform(grid) * diagonal(coil);
  const VectorXcd data = A * VectorXcd{{{-1, 3}, {-1, 0}, {2, -1}, {2, 5}}};
  const auto result =
      solve(minimize(least_squares(A * real_to_complex(4), data) + nonnegative() + tv_regularizer(grid, 0.5)));
  static_assert(std::is_same_v<decltype(result.x), VectorXd>);
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd{{0, 0, 1.75, 1.75}}, 1e-5));
}
