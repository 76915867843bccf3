#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/functions/groupwise.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/functions/linf_norm.hpp"
#include "opsplit/functions/singular_values.hpp"

// f(X) = norm(the singular values of X): the l1 norm for the nuclear norm, the largest for the spectral norm
//
// Both proxes keep the singular vectors, and apply those of the vector norm to the singular values.

namespace opsplit {
namespace detail {

/// A kernel that reads a group as a column-major matrix.
template <class Norm>
struct OfSingularValues {
  Norm norm;
  Index rows, cols;

  void prox(auto step, const auto& x, const auto& out) const {
    auto& svd = decomposed(x, true);
    norm.prox(step, svd.values, svd.values);
    assemble(svd, out);
  }

  void conjugate_prox(auto step, const auto& x, const auto& out) const {
    auto& svd = decomposed(x, true);
    norm.conjugate_prox(step, svd.values, svd.values);
    assemble(svd, out);
  }

  Wide value(const auto& x) const { return norm.value(decomposed(x, false).values); }

  /// The rounding of a decomposition grows with the number of rotations.
  Wide conjugate_value(const auto& x) const {
    using Real = decltype(std::abs(x[0]));
    return indicator(dual_norm(x) <= 1 + membership_slack<Real> * static_cast<Real>(std::min(rows, cols)));
  }

  Wide dual_norm(const auto& x) const {
    const auto& values = decomposed(x, false).values;
    return std::is_same_v<Norm, L1Norm> ? linf_norm().value(values) : l1_norm().value(values);
  }

  void validate_size(Index /*groups*/, Index /*entries*/) const {}
  void validate() const {}

 private:
  /// Kept for each thread, and for a few shapes, so that the norms of one problem do not evict each other.
  template <class Scalar>
  SingularValues<Scalar>& decomposed(const GroupEntries<const Scalar>& x, bool vectors) const {
    struct Workspace {
      std::pair<Index, Index> shape;
      SingularValues<Scalar> svd;
    };
    static thread_local std::array<Workspace, 4> kept{};
    static thread_local std::size_t oldest = 0;
    const std::pair shape{rows, cols};
    const auto found = std::ranges::find(kept, shape, &Workspace::shape);
    Workspace& workspace = found != kept.end() ? *found : kept[oldest++ % kept.size()];
    workspace.shape = shape;
    workspace.svd.decompose(rows, cols, [&](Index i, Index j) { return x[i + rows * j]; }, vectors);
    return workspace.svd;
  }

  void assemble(auto& svd, const auto& out) const {
    svd.assemble([&](Index i, Index j, auto entry) { out[i + rows * j] = entry; });
  }
};

/// The whole vector as one matrix, of the given shape or else of its own.
template <class Norm>
class MatrixNorm {
 public:
  explicit MatrixNorm(Norm norm) : norm_(std::move(norm)) {}

  MatrixNorm(Norm norm, Index rows, Index cols) : norm_(std::move(norm)), shape_({rows, cols}) {
    require(rows >= 0 && cols >= 0, "a matrix cannot have the size ", rows, 'x', cols);
  }

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    require_output(x, out);
    kernel(x).prox(step, all(x), all(out));
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    require_output(x, out);
    kernel(x).conjugate_prox(step, all(x), all(out));
  }

  Wide value(const TiledVector auto& x) const { return kernel(x).value(all(x)); }
  Wide conjugate_value(const TiledVector auto& x) const { return kernel(x).conjugate_value(all(x)); }
  void validate(const TiledVector auto& x) const { kernel(x); }

 private:
  static auto all(auto& x) {
    return GroupEntries<typename decltype(entries(x))::element_type>{entries(x).data(), nullptr, 1, size_of(x), 0};
  }

  /// A row-major matrix is read as its transpose, which has the same singular values.
  template <class V>
  OfSingularValues<Norm> kernel(const V& x) const {
    if constexpr (EigenPlain<V>) {
      if (!shape_ || *shape_ == std::pair<Index, Index>{x.rows(), x.cols()})
        return {norm_, V::IsRowMajor ? x.cols() : x.rows(), V::IsRowMajor ? x.rows() : x.cols()};
    }
    require(shape_.has_value(), "a matrix norm needs its rows and columns unless x is an Eigen matrix");
    const auto [rows, cols] = *shape_;
    bool fits = size_of(x) == rows * cols;
    if constexpr (EigenPlain<V>) fits = fits && (x.rows() == 1 || x.cols() == 1);
    require(fits, "the norm of a ", rows, 'x', cols, " matrix cannot take a vector of size ", ShapeOf<V>{x});
    return {norm_, rows, cols};
  }

  Norm norm_;
  std::optional<std::pair<Index, Index>> shape_;
};

template <class Norm>
auto at_each_site(Norm norm, Index rows, Index cols) {
  require(rows > 0 && cols > 0, "the matrix at each site cannot have the size ", rows, 'x', cols);
  return groupwise(rows * cols, OfSingularValues<Norm>{std::move(norm), rows, cols});
}

}  // namespace detail

/// The sum of the singular values of an Eigen matrix.
inline auto nuclear_norm() { return detail::MatrixNorm(l1_norm()); }

/// The same for a vector that holds a matrix column by column.
inline auto nuclear_norm(Index rows, Index cols) { return detail::MatrixNorm(l1_norm(), rows, cols); }

/// Reads its argument as rows * cols stacked blocks, and sums the nuclear norms of the matrices across them. Block
/// i + rows j holds the entries (i, j), so an image's gradient has a row for each channel and a column for each axis.
inline auto group_nuclear_norm(Index rows, Index cols) { return detail::at_each_site(l1_norm(), rows, cols); }

/// The same three with the largest singular value.
inline auto spectral_norm() { return detail::MatrixNorm(linf_norm()); }
inline auto spectral_norm(Index rows, Index cols) { return detail::MatrixNorm(linf_norm(), rows, cols); }
inline auto group_spectral_norm(Index rows, Index cols) { return detail::at_each_site(linf_norm(), rows, cols); }

}  // namespace opsplit
