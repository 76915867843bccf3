#pragma once

#include <algorithm>
#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/detail/catalogue/absolute.hpp"
#include "opsplit/detail/catalogue/of_group_norm.hpp"
#include "opsplit/detail/catalogue/ordered_l1_norm.hpp"
#include "opsplit/detail/catalogue/singular_values.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/functions/linf_norm.hpp"

// f(X) = norm(the singular values of X): the l1 norm for the nuclear norm, the largest for the spectral norm
//
// Both proxes keep the singular vectors, and apply those of the vector norm to the singular values.

namespace opsplit {
namespace detail {

/// A kernel that reads a group as a column-major matrix. Each group has a weight.
template <class Norm, class Weights = Ones>
struct OfSingularValues {
  static constexpr bool is_sum = std::is_same_v<std::remove_cvref_t<Norm>, L1Norm>;

  Norm norm;
  Index rows, cols;
  Weights weights{};

  template <class Real>
  void prox(Real step, const auto& x, const auto& out) const {
    const Real w = weights.template at<Real>(x.group);
    if (w == 0) {
      for (Index k = 0; k < x.size; ++k) out[k] = x[k];
      return;
    }
    const auto svd = decomposed(x, true, is_sum ? step * w : 0);
    norm.prox(step * w, svd->values, svd->values);
    assemble(*svd, out);
  }

  template <class Real>
  void conjugate_prox(Real step, const auto& x, const auto& out) const {
    const Real w = weights.template at<Real>(x.group);
    const auto svd = decomposed(x, true);
    if (w > 0) {
      svd->values /= w;
      norm.conjugate_prox(step, svd->values, svd->values);
    }
    svd->values *= w;
    assemble(*svd, out);
  }

  Accumulator value(const auto& x) const {
    return weights.template at<Accumulator>(x.group) * norm.value(decomposed(x, false)->values);
  }

  /// The rounding of a decomposition grows with the number of rotations.
  Accumulator conjugate_value(const auto& x) const {
    using Real = decltype(std::abs(x[0]));
    return indicator(dual_norm(x) <= 1 + membership_slack<Real> * static_cast<Real>(std::min(rows, cols)));
  }

  Accumulator dual_norm(const auto& x) const {
    const auto svd = decomposed(x, false);
    const auto& values = svd->values;
    Accumulator unweighted = 0;
    if constexpr (is_sum)
      unweighted = linf_norm().value(values);
    else
      unweighted = norm.dual_norm(values);
    return unweighted == 0 ? 0 : unweighted / weights.template at<Accumulator>(x.group);
  }

  void validate_size(Index groups, Index /*entries*/) const { weights.require_count(groups, "matrices"); }
  void validate() const { weights.validate(); }

  OPSPLIT_CALLABLE

 private:
  template <class Scalar>
  Temporary<SingularValues<Scalar>> decomposed(const GroupEntries<const Scalar>& x, bool vectors,
                                               typename Eigen::NumTraits<Scalar>::Real floor = 0) const {
    using Svd = SingularValues<Scalar>;
    Temporary<Svd> svd([&](const Svd& idle) { return idle.has_shape(rows, cols); }, [] { return Svd(); });
    svd->decompose(rows, cols, [&](Index i, Index j) { return x[i + rows * j]; }, vectors, floor);
    return svd;
  }

  void assemble(auto& svd, const auto& out) const {
    svd.assemble([&](Index i, Index j, auto entry) { out[i + rows * j] = entry; });
  }
};

/// The whole vector as one matrix, of the given shape or else of its own.
template <class Norm>
class MatrixNorm {
  static constexpr bool ordered = is_instance<Norm, OrderedL1Norm>;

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

  Accumulator value(const TiledVector auto& x) const { return kernel(x).value(all(x)); }
  Accumulator conjugate_value(const TiledVector auto& x) const { return kernel(x).conjugate_value(all(x)); }
  Accumulator dual_norm(const TiledVector auto& x) const { return kernel(x).dual_norm(all(x)); }

  void validate(const TiledVector auto& x) const {
    kernel(x);
    if constexpr (ordered) norm_.validate();
  }

  OPSPLIT_CALLABLE

 private:
  static auto all(auto& x) {
    return GroupEntries<typename decltype(entries(x))::element_type>{entries(x).data(), nullptr, 1, size_of(x), 0};
  }

  OfSingularValues<const Norm&> kernel(const auto& x) const {
    const auto [rows, cols] = shape(x);
    if constexpr (ordered) norm_.require_count(std::min(rows, cols), "singular values");
    return {norm_, rows, cols};
  }

  /// A row-major matrix is read as its transpose, which has the same singular values.
  template <class V>
  std::pair<Index, Index> shape(const V& x) const {
    if constexpr (EigenPlain<V>) {
      if (!shape_ || *shape_ == std::pair<Index, Index>{x.rows(), x.cols()})
        return {V::IsRowMajor ? x.cols() : x.rows(), V::IsRowMajor ? x.rows() : x.cols()};
    }
    require(shape_.has_value(), "a matrix norm needs its rows and columns unless x is an Eigen matrix");
    const auto [rows, cols] = *shape_;
    bool fits = size_of(x) == rows * cols;
    if constexpr (EigenPlain<V>) fits = fits && (x.rows() == 1 || x.cols() == 1);
    require(fits, "the norm of a ", rows, 'x', cols, " matrix cannot take a vector of size ", ShapeOf<V>{x});
    return *shape_;
  }

  Norm norm_;
  std::optional<std::pair<Index, Index>> shape_;
};

/// The only singular value of a row or a column is its length.
template <class Norm, class Weights = Ones>
auto at_each_site(Norm norm, Index rows, Index cols, Weights weights = {}) {
  require(rows > 0 && cols > 0, "the matrix at each site cannot have the size ", rows, 'x', cols);
  return RadialOverBlocks(groupwise(rows * cols, OfSingularValues<Norm, Weights>{std::move(norm), rows, cols, weights}),
                          scalar::Weighted(scalar::Absolute{}, weights), rows == 1 || cols == 1);
}

}  // namespace detail

/// The sum of the singular values of an Eigen matrix.
inline auto nuclear_norm() { return detail::MatrixNorm(l1_norm()); }

/// The same for a vector that holds a matrix column by column.
inline auto nuclear_norm(Index rows, Index cols) { return detail::MatrixNorm(l1_norm(), rows, cols); }

/// Either with weight j on the j-th largest singular value. The weights must not rise.
template <detail::ParameterArgument W>
auto nuclear_norm(W&& weights) {
  return detail::MatrixNorm(detail::OrderedL1Norm(detail::as_weights(std::forward<W>(weights))));
}

template <detail::ParameterArgument W>
auto nuclear_norm(Index rows, Index cols, W&& weights) {
  return detail::MatrixNorm(detail::OrderedL1Norm(detail::as_weights(std::forward<W>(weights))), rows, cols);
}

/// Reads its argument as rows * cols stacked blocks, and sums the nuclear norms of the matrices across them. Block
/// i + rows j holds the entries (i, j), so an image's gradient has a row for each channel and a column for each axis.
inline auto group_nuclear_norm(Index rows, Index cols) { return detail::at_each_site(l1_norm(), rows, cols); }

/// The same with a weight for each matrix.
template <detail::ParameterArgument W>
auto group_nuclear_norm(Index rows, Index cols, W&& weights) {
  return detail::at_each_site(l1_norm(), rows, cols, detail::as_weights(std::forward<W>(weights)));
}

/// The largest singular value, in the same forms.
inline auto spectral_norm() { return detail::MatrixNorm(linf_norm()); }
inline auto spectral_norm(Index rows, Index cols) { return detail::MatrixNorm(linf_norm(), rows, cols); }
inline auto group_spectral_norm(Index rows, Index cols) { return detail::at_each_site(linf_norm(), rows, cols); }

template <detail::ParameterArgument W>
auto group_spectral_norm(Index rows, Index cols, W&& weights) {
  return detail::at_each_site(linf_norm(), rows, cols, detail::as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
