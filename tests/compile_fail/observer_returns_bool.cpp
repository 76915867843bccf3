// error: returns nothing or a Signal
#include <opsplit/opsplit.hpp>

int main() {
  using namespace opsplit;
  solve(minimize(half_squared_distance(Eigen::Vector2d(1, 2))), [](const Progress& now) { return now.iteration > 9; });
}
