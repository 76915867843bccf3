#!/usr/bin/env bash
# The time to compile the README's program at -O2, against an empty one that includes Eigen/Dense and Eigen/Sparse, and
# the functions that a second type of problem adds to it at -O0.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
read -ra eigen < <(pkg-config --cflags eigen3 | sed "s/-I/-isystem /g")  # as CMake gives it
compile() {
  "${CXX:-g++}" -std=c++20 -Iinclude "${eigen[@]}" -c -o "$scratch/object.o" "$@"
}

seconds() {
  local TIMEFORMAT=%R
  { time compile -O2 "$@"; } 2>&1
}

functions() {
  compile -O0 -DOPSPLIT_COMPILED "$1"
  nm --defined-only "$scratch/object.o" | grep -c ' [TtW] '
}

awk '/^```/ { if (inside) exit; inside = /cpp/; next } inside' README.md >"$scratch/one.cpp"
printf '#include <Eigen/Dense>\n#include <Eigen/Sparse>\nint main() {}\n' >"$scratch/empty.cpp"
echo '#include <opsplit/opsplit.hpp>' >"$scratch/all.hpp"
"${CXX:-g++}" -std=c++20 -Iinclude "${eigen[@]}" -O2 -DOPSPLIT_COMPILED -x c++-header "$scratch/all.hpp"

# They take turns, and the least time of each counts, since noise only adds.
for _ in 1 2 3; do
  echo "$(seconds "$scratch/empty.cpp") $(seconds -DOPSPLIT_COMPILED "$scratch/one.cpp") $(seconds "$scratch/one.cpp")" \
    "$(seconds -DOPSPLIT_COMPILED -include "$scratch/all.hpp" "$scratch/one.cpp")"
done | awk '{ for (i = 1; i <= 4; ++i) if (NR == 1 || $i < t[i]) t[i] = $i }
  END { printf "Eigen alone: %s s\nopsplit::compiled: %s s, %.1f times\nheader-only: %s s, %.1f times\n",
               t[1], t[2], t[2] / t[1], t[3], t[3] / t[1]
        printf "opsplit::precompiled: %s s, %.1f times\n", t[4], t[4] / t[1] }'

# The same problem once more, with the type of one part renamed.
cat "$scratch/one.cpp" - >"$scratch/two.cpp" <<'END'
struct Renamed : decltype(opsplit::l1_norm()) {};
bool second(const Eigen::MatrixXd& A, const Eigen::VectorXd& b) {
  using namespace opsplit;
  return solve(minimize(least_squares(A, b) + 0.1 * Renamed{} + box(0.0, 1.0))).status == Status::converged;
}
END
echo "A second problem: $(($(functions "$scratch/two.cpp") - $(functions "$scratch/one.cpp"))) functions more"
