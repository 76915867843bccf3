// error: convert with \.cast<double>
#include <cstdint>
#include <opsplit/opsplit.hpp>

int main() { opsplit::half_squared_distance(Eigen::VectorX<std::uint8_t>(4)); }
