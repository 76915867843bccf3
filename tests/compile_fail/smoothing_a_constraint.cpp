// error: needs Lipschitz functions
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() {
  solve(minimize(half_squared_distance(Eigen::VectorXd::Ones(2)) + box(0.0, 1.0)), VariableSmoothing{},
        {.tolerance = 0.1});
}
