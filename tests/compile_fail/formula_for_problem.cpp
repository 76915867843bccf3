// error: call minimize or inclusion
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() { solve(half_squared_distance(Eigen::VectorXd::Ones(2)) + l1_norm()); }
