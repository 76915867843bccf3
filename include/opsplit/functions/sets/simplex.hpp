#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>

#include "opsplit/detail/catalogue/capped_threshold.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/catalogue/threshold.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// {x : 0 <= x[i] <= cap[i], sum w[i] x[i] = total}. The projection is x - t w clipped to [0, cap], for the t that gives
// the total.

namespace opsplit {
namespace detail {

/// What a uniform cap of infinity would be.
struct NoCaps : Ones {
  template <std::floating_point T>
  static T at(Index /*i*/) {
    return std::numeric_limits<T>::infinity();
  }
};

template <class Caps, class Weights>
class Simplex {
  template <class V>
  using Number = WeightedReal<Weights, V>;

 public:
  static constexpr bool is_indicator = true;

  Simplex(double total, Caps caps, Weights weights)
      : total_(total), caps_(std::move(caps)), weights_(std::move(weights)) {
    require(total >= 0 && std::isfinite(total), "a simplex's total must be finite and not negative, but is ", total);
  }

  template <RealEntries V>
  void prox(RealOf<V> /*step*/, const V& x, V& out) const {
    const auto t = level(1, x);
    map(1, x, out, [&](auto v, auto w, auto cap) { return std::min(w * t.excess(v / w), cap); });
  }

  template <RealEntries V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    const auto t = level(step, x).level();
    map(step, x, out, [&](auto v, auto w, auto cap) { return std::max(std::min(t * w, v), v - cap); });
  }

  /// The projection on the orthogonal complement of w, among the entries that are strictly within their bounds.
  template <RealEntries V>
  void prox_derivative(const auto& /*step*/, const V& x, auto& visit) const {
    const auto t = level(1, x);
    const auto free_weight = [&](Index i) {
      const auto w = weights_.template at<Number<V>>(i);
      const auto entry = w * t.excess(entries(x).data()[i] / w);
      return entry > 0 && entry < cap<Number<V>>(i) ? static_cast<double>(w) : 0;
    };
    list_rank_one_update(size_of(x), [&](Index i) { return free_weight(i) > 0 ? 1 : 0; }, -1, free_weight, visit);
  }

  void opsplit_epigraph(const Epigraph& at) const {
    at.for_each([&](Index i, ConicTerm& y) { at.form.between(y = at.form.held(y), 0, caps_.template at<double>(i)); });
    at.form.equation({-total_});
    at.for_each([&](Index i, const ConicTerm& y) { at.form.extend(weights_.template at<double>(i) * y); });
  }

  template <RealEntries V>
  Accumulator value(const V& x) const {
    require_shape(x);
    constexpr Accumulator rounding = membership_slack<ScalarOf<V>>;
    Accumulator excess = -total_;
    Accumulator doubt = rounding * total_;
    for (Index i = 0; const Accumulator v : entries(x)) {
      const auto w = weights_.template at<Accumulator>(i);
      const Accumulator most = cap(i++);
      if (!(v >= -rounding * most && v <= most + rounding * most)) return indicator(false);
      excess += w * v;
      if (capped && v > 0) doubt += w * rounding * most / 16;  // each free entry is rounded at the size of its cap
    }
    return indicator(std::abs(excess) <= doubt);
  }

  /// The total is spent on the largest x[i] / w[i].
  template <RealEntries V>
  Accumulator conjugate_value(const V& x) const {
    validate_size(x);
    const auto list = temporary_list<Ramp<Accumulator>>(size_of(x));
    auto& ramps = *list;
    for (Index i = 0; const Accumulator v : entries(x)) {
      const auto w = weights_.template at<Accumulator>(i);
      ramps.push_back({v / w, w * cap(i++)});
    }
    return heaviest_sum(ramps, total_);
  }

  auto domain() const
    requires(!Caps::uniform || !Weights::uniform)
  {
    if constexpr (Caps::uniform)
      return weights_.domain();
    else
      return caps_.domain();
  }

  void validate(const RealEntries auto& x) const {
    caps_.validate();
    weights_.validate();
    validate_size(x);
  }

  OPSPLIT_CALLABLE

 private:
  static constexpr bool capped = !std::same_as<Caps, NoCaps>;

  /// No more than the total allows.
  template <std::floating_point Real = Accumulator>
  Real cap(Index i) const {
    return std::min(caps_.template at<Real>(i), static_cast<Real>(total_) / weights_.template at<Real>(i));
  }

  void require_shape(const auto& x) const {
    caps_.require_shape(x);
    weights_.require_shape(x);
  }

  void validate_size(const auto& x) const {
    require_shape(x);
    const Accumulator needed = total_ * (1 - 4 * std::numeric_limits<double>::epsilon());
    if constexpr (Caps::uniform && std::same_as<Weights, Ones>) {
      require(static_cast<Accumulator>(size_of(x)) * cap(0) >= needed, "the simplex is empty: ", size_of(x),
              " entries of at most ", cap(0), " cannot sum to ", total_);
    } else {
      Accumulator most = 0;
      for (Index i = 0; i < size_of(x) && most < needed; ++i) most += weights_.template at<Accumulator>(i) * cap(i);
      require(most >= needed, "the simplex is empty: its ", size_of(x), " entries sum to at most ", most, ", not to ",
              total_);
    }
  }

  /// The t for `scale` times the set.
  template <class V>
  Threshold<Number<V>> level(Number<V> scale, const V& x) const {
    using Real = Number<V>;
    validate_size(x);
    const auto w = [&](Index i) { return weights_.template at<Real>(i); };
    const auto at = [&, all = entries(x)](Index i) { return all[static_cast<std::size_t>(i)] / w(i); };
    const auto slope = [&](Index i) { return w(i) * w(i); };
    if constexpr (capped) {
      const auto ramp = [&](Index i) { return CappedRamp<Real>{at(i), slope(i), scale * cap<Real>(i) / w(i)}; };
      return capped_threshold<Real>(size_of(x), ramp, Accumulator{scale} * total_);
    } else {
      return threshold<Real>(size_of(x), at, slope, Accumulator{scale} * total_);
    }
  }

  /// out[i] = rule(x[i], w[i], scale cap[i]).
  template <class V>
  void map(Number<V> scale, const V& x, V& out, const auto& rule) const {
    using Real = Number<V>;
    require_output(x, out);
    out = x;
    for (Index i = 0; auto& entry : entries(out)) {
      const Real w = weights_.template at<Real>(i);
      entry = static_cast<RealOf<V>>(rule(Real{entry}, w, scale * cap<Real>(i++)));
    }
  }

  double total_;
  Caps caps_;
  Weights weights_;
};

/// One number may be infinite.
template <ParameterArgument C>
auto as_caps(C&& caps) {
  if constexpr (std::is_arithmetic_v<std::remove_cvref_t<C>>)
    return parameter("a simplex's cap", not_negative,
                     std::min(static_cast<double>(caps), std::numeric_limits<double>::max()));
  else
    return parameter("the caps", not_negative, std::forward<C>(caps));
}

}  // namespace detail

/// The indicator of x >= 0 with sum x = total.
inline auto simplex(double total = 1) { return detail::Simplex(total, detail::NoCaps{}, detail::Ones{}); }

/// The same with sum w[i] x[i] = total, for positive weights.
template <detail::ParameterArgument W>
auto simplex(double total, W&& weights) {
  return detail::Simplex(total, detail::NoCaps{}, detail::as_positive_weights(std::forward<W>(weights)));
}

/// The indicator of 0 <= x <= cap with sum x = total.
inline auto capped_simplex(double total, double cap = 1) {
  return detail::Simplex(total, detail::as_caps(cap), detail::Ones{});
}

/// The same with a cap for each entry.
template <detail::ParameterArgument C>
  requires detail::VectorArgument<C>
auto capped_simplex(double total, C&& caps) {
  return detail::Simplex(total, detail::as_caps(std::forward<C>(caps)), detail::Ones{});
}

/// Either with sum w[i] x[i] = total, for positive weights.
template <detail::ParameterArgument C, detail::ParameterArgument W>
auto capped_simplex(double total, C&& caps, W&& weights) {
  using namespace detail;
  return Simplex(total, as_caps(std::forward<C>(caps)), as_positive_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
