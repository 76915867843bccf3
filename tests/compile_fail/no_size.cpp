// error: give a starting point
#include <opsplit/opsplit.hpp>

using namespace opsplit;

int main() { solve(minimize(l1_norm() + box(0.0, 1.0))); }
