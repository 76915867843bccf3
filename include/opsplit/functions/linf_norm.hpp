#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/catalogue/threshold.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// f(x) = max w[i] |x[i]|
//
// Its dual ball is sum |p[i]| / w[i] <= 1. The prox cuts w |x| off at a level, and the conjugate's keeps what is above.

namespace opsplit {
namespace detail {

template <class Weights>
class LinfNorm {
 public:
  explicit LinfNorm(Weights weights) : weights_(std::move(weights)) {}

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    using Real = RealOf<V>;
    const Real level = scalar::at_least<Real>(cut(step, x).level(), 0);
    rescale(x, out, [&](Real r, Real w) { return w == 0 || w * r <= level ? r : level / w; });
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    using Real = RealOf<V>;
    const Threshold<Real> t = cut(Real{1}, x);
    rescale(x, out, [&](Real r, Real w) { return w == 0 ? 0 : t.level() <= 0 ? r : t.excess(w * r) / w; });
  }

  /// The entries that are cut off move together, along sign(x[i]) / w[i].
  template <TiledVector V>
  void prox_derivative(const auto& step, const V& x, auto& visit) const {
    const auto at = [all = entries(x).data()](Index i) { return static_cast<double>(all[i]); };
    const auto w = [&](Index i) { return weights_.template at<double>(i); };
    const auto t = cut(static_cast<RealOf<V>>(step(0)), x);
    const auto is_cut = [&](Index i) { return w(i) > 0 && (t.level() <= 0 || w(i) * std::abs(at(i)) >= t.level()); };
    const auto along = [&](Index i) { return t.level() > 0 && is_cut(i) ? std::copysign(1 / w(i), at(i)) : 0; };
    list_rank_one_update(size_of(x), [&](Index i) { return is_cut(i) ? 0 : 1; }, 1, along, visit);
  }

  void opsplit_epigraph(const Epigraph& at) const {
    const ConicTerm t = at.form.bound(at.weight);
    at.form.inequality({t});
    at.for_each([&](Index i, const ConicTerm& y) {
      const ConicTerm entry = weights_.template at<double>(i) * at.form.held(y);
      for (const ConicTerm& side : {entry, -entry}) at.form.inequality({t, side});
    });
  }

  void opsplit_conjugate_epigraph(const Epigraph& at) const {
    at.for_each([&](Index i, ConicTerm& y) {
      const ConicTerm entry = at.form.held(std::exchange(y, at.form.unknown()));
      for (const ConicTerm& side : {entry, -entry}) at.form.inequality({weights_.template at<double>(i) * y, side});
      if (weights_.template at<double>(i) == 0) at.form.equation({y});
    });
    at.form.inequality({1.0});
    for (const ConicTerm& share : at.y) at.form.extend(-share);
  }

  template <TiledVector V>
  Accumulator value(const V& x) const {
    weights_.require_shape(x);
    Accumulator largest = 0;
    for (Index i = 0; const auto entry : entries(x))
      largest = max_or_nan(largest, weights_.template at<Accumulator>(i++) * std::abs(entry));
    return largest;
  }

  template <TiledVector V>
  Accumulator conjugate_value(const V& x) const {
    return indicator(dual_norm(x) <= 1 + membership_slack<RealOf<V>>);
  }

  Accumulator dual_norm(const TiledVector auto& x) const {
    weights_.require_shape(x);
    Accumulator total = 0;
    for (Index i = 0; const auto entry : entries(x)) {
      const auto w = weights_.template at<Accumulator>(i++);
      if (std::abs(entry) != 0) total += std::abs(entry) / w;
    }
    return total;
  }

  void validate(const TiledVector auto& x) const {
    weights_.require_shape(x);
    weights_.validate();
  }

  OPSPLIT_CALLABLE

 private:
  /// The level above which lies a point of dual norm `radius`.
  template <class Real>
  Threshold<Real> cut(Real radius, const auto& x) const {
    weights_.require_shape(x);
    const auto w = [&](Index i) { return weights_.template at<Real>(i); };
    return threshold<Real>(
        size_of(x), [&](Index i) { return w(i) * std::abs(entries(x)[static_cast<std::size_t>(i)]); },
        [&](Index i) { return w(i) == 0 ? 0 : 1 / (w(i) * w(i)); }, radius);
  }

  template <class V>
  void rescale(const V& x, V& out, const auto& new_modulus) const {
    require_output(x, out);
    out = x;
    for (Index i = 0; auto& entry : entries(out)) {
      const RealOf<V> r = std::abs(entry);
      entry = scalar::rescaled(entry, r, new_modulus(r, weights_.template at<RealOf<V>>(i++)));
    }
  }

  Weights weights_;
};

}  // namespace detail

/// max w[i] |x[i]|.
template <detail::ParameterArgument W = double>
auto linf_norm(W&& weights = 1) {
  return detail::LinfNorm(detail::as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
