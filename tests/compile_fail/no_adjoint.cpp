// error: needs apply.x, out. and apply_adjoint
#include <opsplit/opsplit.hpp>

using namespace opsplit;

struct Twice {
  void apply(const Eigen::VectorXd& x, Eigen::VectorXd& out) const { out = 2 * x; }
};

int main() { compose(l1_norm(), Twice{}); }
