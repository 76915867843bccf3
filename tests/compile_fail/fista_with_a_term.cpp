// error: with no term
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() { solve(minimize(half_squared_distance(Eigen::VectorXd::Ones(2)) + as_term(l1_norm())), Fista{}); }
