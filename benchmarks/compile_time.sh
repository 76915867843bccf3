#!/usr/bin/env bash
# The time to compile the README's program at -O2, against an empty one that includes Eigen/Dense and Eigen/Sparse.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Of the source on standard input.
seconds() {
  local TIMEFORMAT=%R eigen
  read -ra eigen < <(pkg-config --cflags eigen3)
  { time "${CXX:-g++}" -std=c++20 -O2 -Iinclude "${eigen[@]}" -x c++ -c - -o /dev/null; } 2>&1
}

ours=$(awk '/^```/ { if (inside) exit; inside = /cpp/; next } inside' README.md | seconds)
empty=$(printf '#include <Eigen/Dense>\n#include <Eigen/Sparse>\nint main() {}\n' | seconds)
awk -v ours="$ours" -v empty="$empty" 'BEGIN { printf "%s s against %s s: %.1f times\n", ours, empty, ours / empty }'
