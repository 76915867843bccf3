// error: Each side must be affine
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() {
  const auto [u] = variables(0.0);
  minimize(l1_norm()(u) >= 1);
}
