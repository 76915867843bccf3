// error: VariableSmoothing needs Lipschitz functions
#include <opsplit/opsplit.hpp>

int main() {
  using namespace opsplit;
  solve(minimize(half_squared_distance(Eigen::Vector2d(1, 2)) + box(0.0, 1.0)), VariableSmoothing{},
        {.tolerance = 0.1});
}
