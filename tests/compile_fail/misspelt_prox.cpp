// error: needs prox, resolvent, gradient or evaluate
#include <opsplit/opsplit.hpp>

using namespace opsplit;

struct Mine {
  void proximal(double /*step*/, const Eigen::VectorXd& x, Eigen::VectorXd& out) const { out = x; }
};

int main() { minimize(l1_norm() + Mine{}); }
