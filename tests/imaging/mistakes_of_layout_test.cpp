#include "opsplit/functions/group_norm.hpp"
#include "opsplit/linear/convolution.hpp"
#include "opsplit/linear/derivatives.hpp"
#include "opsplit/linear/differences.hpp"
#include "opsplit/linear/fft_convolution.hpp"
#include "opsplit/problem/variables.hpp"
#include "support/catch.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("A group norm that cuts across the components of a field is refused") {
  const Grid volume{.shape = {4, 2, 3}, .channels = 2};
  const auto D = gradient(volume);
  const auto three = ContainsSubstring("use group_norm(3)");
  CHECK_THROWS_WITH(compose(0.1 * group_norm(2), D), three);
  CHECK_THROWS_WITH(compose(group_norm(2), 2 * D * laplacian(volume)), three);
  CHECK_THROWS_WITH(compose(inf_conv(group_norm(2), compose(group_norm(3), backward_differences(volume))), D), three);
  CHECK_THROWS_WITH(compose(group_norm(2), hessian({{4, 4}})), three);
  const auto [u, v] = variables(VectorXd::Zero(D.cols()), VectorXd::Zero(D.rows()));
  CHECK_THROWS_WITH(group_norm(2)(D * u - v), three);

  // Anisotropic, isotropic, and coupled across the channels.
  for (const Index blocks : {1, 3, 6}) CHECK_NOTHROW(compose(group_norm(blocks), D));
  CHECK_NOTHROW(compose(group_norm(2), laplacian(volume)));
  CHECK_NOTHROW(compose(group_norm(2), divergence(volume) * D));
}

TEST_CASE("A flattened kernel of a volume needs its shape") {
  const Grid volume{{8, 8, 4}};
  CHECK_THROWS_WITH(convolution(volume, VectorXd::Ones(27)), ContainsSubstring("flattened"));
  CHECK_THROWS_WITH(convolution(volume, MatrixXd::Ones(1, 27)), ContainsSubstring("flattened"));
  CHECK_THROWS_WITH(fft_convolution(volume, MatrixXd::Ones(3, 9)), ContainsSubstring("flattened"));

  CHECK_NOTHROW(convolution(volume, VectorXd::Ones(27), {.shape = {3, 3, 3}}));
  CHECK_NOTHROW(convolution(volume, VectorXd::Ones(27), {.shape = {27, 1, 1}}));
  CHECK_NOTHROW(convolution(volume, VectorXd::Ones(8)));
  CHECK_NOTHROW(convolution(volume, VectorXd::Ones(9)));
  CHECK_NOTHROW(convolution(volume, MatrixXd::Ones(11, 11)));
}
