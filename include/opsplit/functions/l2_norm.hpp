#pragma once

#include <utility>

#include "opsplit/detail/catalogue/absolute.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/of_norm.hpp"
#include "opsplit/detail/catalogue/of_weighted_norm.hpp"
#include "opsplit/detail/conic/second_order.hpp"

// f(x) = sqrt(sum |w[i] x[i]|^2)
//
// Its dual ball is the ellipsoid sum |p[i] / w[i]|^2 <= 1.

namespace opsplit {
namespace detail {

using OfAbsoluteNorm = decltype(of_norm(scalar::Absolute{}));

struct L2Norm : OfAbsoluteNorm {
  /// Outside the ball of radius `step`, it keeps the direction of x and shortens all others by 1 - step / |x|.
  void prox_derivative(const auto& step, const TiledVector auto& x, auto& visit) const {
    const auto r = static_cast<double>(length_of(x));
    const double across = r > step(0) ? 1 - step(0) / r : 0;
    const auto at = [all = entries(x).data()](Index i) { return static_cast<double>(all[i]); };
    list_rank_one_update(size_of(x), [&](Index /*i*/) { return across; }, r > step(0) ? 1 - across : 0, at, visit);
  }

  static Index opsplit_cone_size(Index size) { return size; }
  static void opsplit_conjugate_epigraph(const Epigraph& at) { bound_length(at.form, at.y, 1.0); }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// The norm of the space: for a matrix, the Frobenius norm.
inline detail::L2Norm l2_norm() { return {detail::of_norm(detail::scalar::Absolute{})}; }

/// The Euclidean norm of the products w[i] x[i].
template <detail::ParameterArgument W>
auto l2_norm(W&& weights) {
  return detail::OfWeightedNorm(detail::scalar::Absolute{}, detail::as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
