#pragma once

#include <cstddef>

namespace opsplit {

/// How far one optimality condition is from holding.
struct BlockResidual {
  char block = 'x';           ///< The unknown whose equation it is: x, v, p, q, s or y.
  std::size_t term = 0;       ///< Counted through all lists; 0 for x.
  bool equilibrated = false;  ///< Measured in the units of diagonal steps. Such a block is also listed in the user's.
  double norm = 0;            ///< Of the sum of the equation's terms, plus what rounding may hide.
  double size = 0;            ///< What it is measured against.
  std::ptrdiff_t entry =
      -1;  ///< If one entry is worse off than the block's norm: its position. The two are then its own.

  double relative() const { return norm == 0 ? 0 : norm / size; }
};

}  // namespace opsplit
