// error: has no minimum
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() { minimize(half_squared_distance(Eigen::VectorXd::Ones(2)) + normal_cone(box(0.0, 1.0))); }
