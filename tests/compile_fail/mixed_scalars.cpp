// error: different scalar types
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() { solve(minimize(least_squares(Eigen::MatrixXd::Ones(2, 2), Eigen::VectorXf::Ones(2)))); }
