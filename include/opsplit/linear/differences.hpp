#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "opsplit/detail/linear/axis_differences.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/stencil_matrix.hpp"
#include "opsplit/linear/grid.hpp"
#include "opsplit/linear/spectrum.hpp"

// Along each axis, (D u)[i] = (u[i + 1] - u[i]) / spacing, which by default is 0 in the last place. All three
// operators give one block per axis, and their norm bounds are exact but for rounding.

namespace opsplit {
namespace detail {

/// Differences along each axis of a grid, of a single block or, if `Stacked`, of each axis's own.
template <int Order, bool Stacked>
class Differences : public StencilMatrix {
 public:
  explicit Differences(const Grid& grid) : StencilMatrix(grid, stencils(grid), norm(grid)) {}

  std::optional<Spectrum> normal_spectrum() const
    requires(!Stacked)
  {
    return spectrum_of(grid(), opsplit_symbol());
  }

  /// The operator N with *this = N K, which certifies a duality gap where the two meet in a parallel sum.
  std::optional<Differences<1, true>> quotient(const Differences<1, false>& K) const
    requires(Order == 2);

  OPSPLIT_CALLABLE

 private:
  static std::vector<Entry> stencils(const Grid& grid) {
    std::vector<Entry> list;
    for_each_axis(grid, [&](const AxisDifferences& D, std::size_t a) {
      list.push_back(Stacked ? D.backward(a, a) : Order == 1 ? D.forward(a, 0) : D.second(a, 0));
    });
    return list;
  }

  static double norm(const Grid& grid) {
    double squared = 0;
    for_each_axis(grid, [&](const AxisDifferences& D, std::size_t /*axis*/) {
      const double along = std::pow(D.largest_eigenvalue(Order), Order);
      squared = Stacked ? std::max(squared, along) : squared + along;
    });
    return std::sqrt(squared);
  }
};

}  // namespace detail

/// The paper's D1: D along each axis.
inline detail::Differences<1, false> gradient(const Grid& grid) { return detail::Differences<1, false>(grid); }

/// The paper's L1: -D* along each axis, on that axis's block.
inline detail::Differences<1, true> backward_differences(const Grid& grid) {
  return detail::Differences<1, true>(grid);
}

/// The paper's D2: (u[i - 1] - 2 u[i] + u[i + 1]) / spacing^2 along each axis. It is L1 D1 unless the boundary is zero.
inline detail::Differences<2, false> second_differences(const Grid& grid) {
  return detail::Differences<2, false>(grid);
}

template <int Order, bool Stacked>
std::optional<detail::Differences<1, true>> detail::Differences<Order, Stacked>::quotient(
    const Differences<1, false>& K) const
  requires(Order == 2)
{
  if (K.grid() != grid()) return std::nullopt;
  for (std::size_t a = 0; a < grid().shape.size(); ++a)
    if (boundary_along(grid(), a) == Boundary::zero) return std::nullopt;
  return backward_differences(grid());
}

}  // namespace opsplit
