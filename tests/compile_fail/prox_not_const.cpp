// error: needs a const member prox
#include <opsplit/opsplit.hpp>

using namespace opsplit;

struct Mine {
  void prox(double /*step*/, const Eigen::VectorXd& x, Eigen::VectorXd& out) { out = x; }
};

int main() { solve(minimize(half_squared_distance(Eigen::VectorXd::Ones(2)) + Mine{})); }
