// error: C is not cocoercive, so take ForwardBackwardForward
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() {
  const auto rotation = lipschitz(1, [](const Eigen::Vector2d& x, Eigen::Vector2d& out) { out << -x[1], x[0]; });
  solve(inclusion(Eigen::Vector2d(1, 2), rotation), ForwardBackward{});
}
