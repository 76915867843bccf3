#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "opsplit/detail/linear/stencil_matrix.hpp"
#include "opsplit/linear/grid.hpp"

// The differences along one axis with spacing h, and their singular values. With u continued by the grid's boundary,
//
//     forward:  (D u)[i] = (u[i + 1] - u[i]) / h
//     backward: -D*
//     second:   (u[i - 1] - 2 u[i] + u[i + 1]) / h^2, which is -D* D unless the boundary is zero

namespace opsplit::detail {

class AxisDifferences {
  using Entry = StencilMatrix::Entry;
  static constexpr AxisFactor::Basis cosine = AxisFactor::Basis::cosine, sine = AxisFactor::Basis::sine;

 public:
  AxisDifferences(const Grid& grid, std::size_t axis)
      : boundary_(boundary_along(grid, axis)),
        axis_(axis),
        length_(grid.shape[axis]),
        rate_(grid.spacing.empty() ? 1 : 1 / grid.spacing[axis]) {}

  Entry forward(std::size_t row, std::size_t col, double factor = 1) const {
    return {row, col, axis_, continued({0, -1, 1}), factor * rate_, {1, 0, cosine, sine}};
  }
  Entry backward(std::size_t row, std::size_t col, double factor = 1) const {
    return {row, col, axis_, continued({0, -1, 1}).transposed(), -factor * rate_, {0, 1, sine, cosine}, -1};
  }
  Entry second(std::size_t row, std::size_t col) const {
    return {row, col, axis_, continued({1, -2, 1}), rate_ * rate_, {1, 1, cosine, cosine}};
  }
  Entry copy(std::size_t row, std::size_t col) const { return {row, col, axis_, continued({0, 1, 0}), 1}; }

  /// Of D* D, for the cosine or Fourier mode k. The boundary is not zero.
  double eigenvalue(Index k) const {
    return boundary_ == Boundary::periodic ? at_frequency(2 * std::min(k, length_ - k), length_)
                                           : at_frequency(k, length_);
  }

  /// The squared norm of the differences of order 1, or the norm of those of order 2.
  double largest_eigenvalue(int order) const {
    if (boundary_ != Boundary::zero) return eigenvalue(boundary_ == Boundary::periodic ? length_ / 2 : length_ - 1);
    if (length_ == 1) return 0;
    return order == 1 ? at_frequency(2 * length_ - 1, 2 * length_ + 1) : at_frequency(length_, length_ + 1);
  }

 private:
  Stencil continued(const Stencil::Row& row) const {
    if (boundary_ == Boundary::periodic) return {row, row, row};
    const float mirrored = boundary_ == Boundary::neumann ? 1 : 0;
    return {{0, row[1] + mirrored * row[0], row[2]}, row, {row[0], row[1] + mirrored * row[2], 0}};
  }

  /// |exp(i w) - 1|^2 / h^2 at w = pi numerator / denominator
  double at_frequency(Index numerator, Index denominator) const {
    const double half = std::numbers::pi / 2 * static_cast<double>(numerator) / static_cast<double>(denominator);
    return std::pow(2 * rate_ * std::sin(half), 2);
  }

  Boundary boundary_;
  std::size_t axis_;
  Index length_;
  double rate_;
};

/// Calls visit(differences, axis) for each axis, after refusing a bad grid.
template <class Visit>
void for_each_axis(const Grid& grid, const Visit& visit) {
  grid.size();
  for (std::size_t axis = 0; axis < grid.shape.size(); ++axis) visit(AxisDifferences(grid, axis), axis);
}

inline double sum_of_largest_eigenvalues(const Grid& grid, int order) {
  double sum = 0;
  for_each_axis(grid, [&](const AxisDifferences& D, std::size_t /*axis*/) { sum += D.largest_eigenvalue(order); });
  return sum;
}

}  // namespace opsplit::detail
