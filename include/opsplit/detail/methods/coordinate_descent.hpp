#pragma once

#include "opsplit/detail/methods/context.hpp"

namespace opsplit::detail {

/// For entrywise functions on both sides of one large matrix, as a method that takes over from another.
Candidate& coordinate_descent_as_successor(Arena& owner);

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/coordinate_descent.ipp"
#endif
