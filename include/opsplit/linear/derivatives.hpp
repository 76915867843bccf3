#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <optional>
#include <vector>

#include "opsplit/detail/linear/axis_differences.hpp"
#include "opsplit/detail/linear/stencil_matrix.hpp"
#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/grid.hpp"
#include "opsplit/linear/spectrum.hpp"

// Differential operators that mix the axes of a grid, from the differences of axis_differences.hpp.
//
// A field of symmetric matrices has a block for each diagonal entry, and then one for each (a, b) with a < b, in
// lexical order. Those are multiplied by sqrt(2), so that the Euclidean norm across the blocks is the Frobenius norm.

namespace opsplit {
namespace detail {

/// Calls visit(block, a, b) for each pair of axes a < b.
template <class Visit>
void for_each_axis_pair(const Grid& grid, const Visit& visit) {
  std::size_t block = grid.shape.size();
  for (std::size_t a = 0; a < grid.shape.size(); ++a)
    for (std::size_t b = a + 1; b < grid.shape.size(); ++b) visit(block++, a, b);
}

struct Laplacian : StencilMatrix {
  using StencilMatrix::StencilMatrix;

  std::optional<Spectrum> normal_spectrum() const { return spectrum_of(grid(), opsplit_symbol()); }

  OPSPLIT_CALLABLE
};

/// L takes the first difference of each mixed term, and K the second. Unless the boundary is zero, the normal operator
/// is that of the Laplacian, whose norm bounds this one in any case.
struct Hessian : Chain<StencilMatrix, StencilMatrix> {
  using OpsplitOnGrid = void;
  using OpsplitField = void;

  const Grid& grid() const { return L.grid(); }
  Index rows() const { return K.rows(); }
  Index cols() const { return L.cols(); }
  double norm_bound() const { return rounded_up(sum_of_largest_eigenvalues(grid(), 2)); }
  std::optional<Spectrum> normal_spectrum() const { return spectrum_of(grid(), opsplit_symbol()); }

  std::optional<Symbol> opsplit_symbol() const {
    const std::optional<Symbol> outer = K.opsplit_symbol();
    const std::optional<Symbol> inner = L.opsplit_symbol();
    return outer && inner ? product_of_symbols(*outer, *inner) : std::nullopt;
  }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// Minus the adjoint of `gradient`: from one block per axis to one.
inline detail::StencilMatrix divergence(const Grid& grid) {
  using namespace detail;
  std::vector<StencilMatrix::Entry> list;
  for_each_axis(grid, [&](const AxisDifferences& D, std::size_t a) { list.push_back(D.backward(0, a)); });
  return {grid, list, std::sqrt(sum_of_largest_eigenvalues(grid, 1))};
}

/// The sum of the second differences along the axes.
inline detail::Laplacian laplacian(const Grid& grid) {
  using namespace detail;
  std::vector<StencilMatrix::Entry> list;
  for_each_axis(grid, [&](const AxisDifferences& D, std::size_t /*axis*/) { list.push_back(D.second(0, 0)); });
  return {grid, list, sum_of_largest_eigenvalues(grid, 2)};
}

/// The second differences along the axes, and the mixed terms D[a] D[b] u, as a field of symmetric matrices.
inline detail::Hessian hessian(const Grid& grid) {
  using namespace detail;
  std::vector<StencilMatrix::Entry> inner;
  std::vector<StencilMatrix::Entry> outer;
  for_each_axis(grid, [&](const AxisDifferences& D, std::size_t a) {
    inner.push_back(D.second(a, 0));
    outer.push_back(D.copy(a, a));
  });
  for_each_axis_pair(grid, [&](std::size_t block, std::size_t a, std::size_t b) {
    inner.push_back(AxisDifferences(grid, a).forward(block, 0, std::numbers::sqrt2));
    outer.push_back(AxisDifferences(grid, b).forward(block, block));
  });
  return {{StencilMatrix(grid, outer, infinity), StencilMatrix(grid, inner, infinity)}};
}

/// From one block per axis to the field of symmetric matrices (B[b] v[a] + B[a] v[b]) / 2, where B = -D*.
inline detail::StencilMatrix symmetrized_gradient(const Grid& grid) {
  using namespace detail;
  std::vector<StencilMatrix::Entry> list;
  for_each_axis(grid, [&](const AxisDifferences& D, std::size_t a) { list.push_back(D.backward(a, a)); });
  for_each_axis_pair(grid, [&](std::size_t block, std::size_t a, std::size_t b) {
    list.push_back(AxisDifferences(grid, b).backward(block, a, std::numbers::sqrt2 / 2));
    list.push_back(AxisDifferences(grid, a).backward(block, b, std::numbers::sqrt2 / 2));
  });
  return {grid, list, std::sqrt(sum_of_largest_eigenvalues(grid, 1))};
}

}  // namespace opsplit
