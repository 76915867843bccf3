#pragma once

#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"
#include "opsplit/detail/numerics/falling_root.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// phi(x) = |x|^p, with phi*(y) = (p - 1) |y / p|^q, and the norm (sum |x[i]|^p)^(1 / p), where 1 / p + 1 / q = 1

namespace opsplit {
namespace detail {

inline constexpr Admissible above_one{"finite and above 1", [](Accumulator p) { return p > 1; }};

/// log u, where u + e^c u^k = r > 0. The equation is convex in log u, so Newton's method falls to the root from where
/// the larger term alone is r.
inline Accumulator log_power_root(Accumulator r, Accumulator c, Accumulator k) {
  const Accumulator target = std::log(r);
  const Accumulator high = std::min(target, (target - c) / k);
  if (!std::isfinite(high)) return high;
  const auto misfit = [&](Accumulator s) {
    const Accumulator first = std::exp(s - target);
    const Accumulator second = std::exp(c + k * s - target);
    return std::pair{1 - first - second, -first - k * second};
  };
  return falling_root(misfit, high - 1 - 1 / k, high, high);
}

namespace scalar {

struct Power {
  static constexpr bool is_even = true;
  static constexpr bool one_at_a_time = true;

  template <class Real>
  static Real prox(Real step, Real x, Real p) {
    return root(x, std::log(Accumulator{step} * p), Accumulator{p} - 1);
  }

  template <class Real>
  static Real conjugate_prox(Real step, Real x, Real w, Real p) {
    const Accumulator k = 1 / (Accumulator{p} - 1);
    return root(x, std::log(Accumulator{step}) - k * std::log(Accumulator{w} * p), k);
  }

  static void epigraph(auto& form, double w, const auto& x, double p) {
    bound_power(form, 1 / p, form.bound(w), 1.0, x);
  }

  static double prox_derivative(double step, double x, double p) {
    return 1 / (1 + step * p * (p - 1) * std::pow(std::abs(prox(step, x, p)), p - 2));
  }

  template <class Real>
  static Real value(Real x, Real p) {
    return std::pow(std::abs(x), p);
  }

  template <class Real>
  static Real conjugate(Real y, Real p) {
    return (p - 1) * std::pow(std::abs(y) / p, p / (p - 1));
  }

 private:
  template <class Real>
  static Real root(Real x, Accumulator c, Accumulator k) {
    return x == 0 ? x : std::copysign(static_cast<Real>(std::exp(log_power_root(std::abs(x), c, k))), x);
  }
};

}  // namespace scalar

/// The projection y on the dual unit ball has |y[i]| + lambda |y[i]|^(q - 1) = |x[i]|, and the second term is the prox.
class LpNorm {
 public:
  explicit LpNorm(double p) : p_(parameter("the exponent", above_one, p).at<double>(0)), q_(p_ / (p_ - 1)) {}

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    resolve<false>(step, x, out);
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    resolve<true>(1, x, out);
  }

  Accumulator value(const TiledVector auto& x) const { return norm(x, p_); }
  Accumulator dual_norm(const TiledVector auto& x) const { return norm(x, q_); }

  template <TiledVector V>
  Accumulator conjugate_value(const V& x) const {
    return indicator(dual_norm(x) <= 1 + membership_slack<RealOf<V>>);
  }

  void opsplit_epigraph(const std::same_as<Epigraph> auto& at) const { bound(at, p_, at.form.bound(at.weight)); }
  void opsplit_conjugate_epigraph(const std::same_as<Epigraph> auto& at) const { bound(at, q_, 1.0); }

  OPSPLIT_CALLABLE

 private:
  /// The norm is at most t if |x[i]|^p <= share[i] t^(p - 1), with shares that sum to t.
  static void bound(const auto& at, double p, const ConicTerm& t) {
    for (ConicTerm& y : at.y) {
      const ConicTerm entry = std::exchange(y, at.form.unknown());
      bound_power(at.form, 1 / p, y, t, entry);
    }
    at.form.inequality({t});
    for (const ConicTerm& share : at.y) at.form.extend(-share);
  }

  static Accumulator norm(const auto& x, Accumulator p) {
    Accumulator top = 0;
    Accumulator sum = 0;
    for (const auto entry : entries(x)) top = max_or_nan(top, Accumulator{std::abs(entry)});
    if (top == 0 || !std::isfinite(top)) return top;
    for (const auto entry : entries(x)) sum += std::pow(std::abs(entry) / top, p);
    return top * std::pow(sum, 1 / p);
  }

  template <bool Dual, class V>
  void resolve(Accumulator radius, const V& x, V& out) const {
    require_output(x, out);
    const bool is_inside = dual_norm(x) <= radius;
    out = x;
    if (is_inside && !Dual) set_zero(out);
    if (is_inside || radius == 0) return;

    const Temporary<Eigen::VectorX<Accumulator>> y(size_of(x), 1);
    const auto modulus = [&](Index i) { return std::abs(entries(out).data()[i]) / radius; };
    Accumulator length = 1;
    const auto misfit = [&](Accumulator c) {  // log |y| by c = log lambda
      for (Index i = 0; i < y->size(); ++i) (*y)[i] = std::exp(log_power_root(modulus(i), c, q_ - 1));
      length = norm(*y, q_);
      Accumulator slope = 0;
      for (Index i = 0; i < y->size(); ++i)
        if (const Accumulator rest = std::max<Accumulator>(modulus(i) - (*y)[i], 0); rest > 0)
          slope -= std::pow((*y)[i] / length, q_) * rest / ((*y)[i] + (q_ - 1) * rest);
      return std::pair{std::log(length), slope};
    };
    const Accumulator high = std::log(value(out)) - std::log(radius);  // lambda is the p-norm of the prox
    falling_root(misfit, high + 2 * std::log(std::numeric_limits<Accumulator>::epsilon()), high, high);
    for (Index i = 0; auto& entry : entries(out)) {
      const Accumulator kept = radius * (*y)[i++] / length;
      const RealOf<V> r = std::abs(entry);
      entry = scalar::rescaled(entry, r, static_cast<RealOf<V>>(Dual ? kept : r - kept));
    }
  }

  Accumulator p_, q_;
};

}  // namespace detail

/// sum w[i] |x[i]|^p, for p > 1.
template <detail::ParameterArgument W = double>
auto sum_of_powers(double p, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::Power{}, as_weights(std::forward<W>(weights)), parameter("the exponent", above_one, p));
}

/// (sum |x[i]|^p)^(1 / p), for a finite p > 1.
inline detail::LpNorm lp_norm(double p) { return detail::LpNorm(p); }

}  // namespace opsplit
