// error: computes K r once
#include <functional>
#include <opsplit/opsplit.hpp>

int main() {
  using namespace opsplit;
  const Eigen::MatrixXd K = Eigen::MatrixXd::Identity(2, 2);
  compose(compose(l1_norm(), with_norm_bound(std::cref(K), 1)), K, Eigen::VectorXd::Ones(2));
}
