#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/convolution.hpp"
#include "opsplit/linear/multiple.hpp"
#include "opsplit/linear/selection.hpp"

// Convolutions of which only some outputs are kept. Each is a product with a selection, so that a solver still sees the
// convolution's spectrum. The output lies on a smaller grid with the same channels.

namespace opsplit {
namespace detail {

template <class H>
concept Convolution = GridOperator<H> && requires(const H& blur) {
  { blur.layout() } -> std::same_as<const KernelLayout&>;
};

/// The places first, first + step, ... on an axis.
struct Progression {
  Index first, step, count;
};

/// The entries of every channel at the places along(axis).
inline Selection lattice(const Grid& grid, FunctionRef<Progression(std::size_t)> along) {
  std::vector<Index> indices{0};
  Index stride = 1;
  for (std::size_t a = 0; a <= grid.shape.size(); ++a) {
    const bool is_axis = a < grid.shape.size();
    const auto [first, step, count] = is_axis ? along(a) : Progression{0, 1, grid.channels};
    std::vector<Index> repeated;
    for (Index k = 0; k < count; ++k)
      for (const Index index : indices) repeated.push_back(index + (first + k * step) * stride);
    indices = std::move(repeated);
    if (is_axis) stride *= grid.shape[a];
  }
  return {grid.size(), std::move(indices)};
}

}  // namespace detail

/// The outputs of a `convolution` or `fft_convolution` that read nothing beyond the grid: n - m + 1 along an axis of
/// length n, where the kernel has length m.
template <detail::Convolution Blur>
auto valid_part(Blur H) {
  auto inner = detail::lattice(H.grid(), [&](std::size_t a) {
    const Index n = H.grid().shape[a];
    const Index m = H.layout().shape[a];
    detail::require(m <= n, "no part is valid: along axis ", a, " the kernel has length ", m, " and the grid only ", n);
    return detail::Progression{m - 1 - H.layout().origin[a], 1, n - m + 1};
  });
  return compose(std::move(inner), std::move(H));
}

/// The means over boxes of factors[0] x factors[1] x ... sites. Each factor must divide the length of its axis.
template <class Weight = double>  // so that only programs which call it compile a convolution
auto binning(const Grid& grid, const std::vector<Index>& factors) {
  using namespace detail;
  grid.size();
  require(factors.size() == grid.shape.size(), "a grid of ", grid.shape.size(),
          " axes needs as many binning factors, but has ", factors.size());
  auto centres = lattice(grid, [&](std::size_t a) {
    require(factors[a] > 0 && grid.shape[a] % factors[a] == 0, "axis ", a, " of length ", grid.shape[a],
            " cannot be cut into bins of ", factors[a]);
    return Progression{(factors[a] - 1) / 2, factors[a], grid.shape[a] / factors[a]};
  });
  const Index size = Grid{factors}.size();
  const double weight = 1 / static_cast<double>(size);
  auto means = convolution(grid, Eigen::VectorX<Weight>::Constant(size, weight), {.shape = factors});
  return with_norm_bound(compose(std::move(centres), std::move(means)), rounded_up(std::sqrt(weight)));
}

}  // namespace opsplit
