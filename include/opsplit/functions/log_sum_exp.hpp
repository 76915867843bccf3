#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/conic/nonsymmetric.hpp"
#include "opsplit/functions/multinomial_logistic.hpp"

// f(x) = log sum exp(x[i]), with the gradient softmax(x)
// f*(p) = sum p[i] log p[i] on the simplex

namespace opsplit {
namespace detail {

struct LogSumExp {
  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    with_softmax(step, 1, x, out, [&](Accumulator entry, Accumulator q) { return entry - step * q; });
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    with_softmax(1 / Accumulator{step}, step, x, out, [](Accumulator /*entry*/, Accumulator q) { return q; });
  }

  template <TiledVector V>
  void gradient(const V& x, V& out) const {
    with_softmax(0, 1, x, out, [](Accumulator /*entry*/, Accumulator q) { return q; });
  }

  Accumulator value(const TiledVector auto& x) const {
    validate(x);
    const Accumulator top = std::ranges::max(entries(x));
    Accumulator sum = 0;
    for (const Accumulator entry : entries(x)) sum += std::exp(entry - top);
    return top + std::log(sum);
  }

  template <TiledVector V>
  Accumulator conjugate_value(const V& x) const {
    Accumulator mass = 0;
    Accumulator total = 0;
    for (const Accumulator p : entries(x)) {
      mass += p;
      total += p > 0 ? p * std::log(p) : indicator(p == 0);
    }
    return total + indicator(std::abs(mass - 1) <= membership_slack<RealOf<V>>);
  }

  /// The least t with sum of exp(x[i] - t) <= 1.
  static void opsplit_epigraph(const std::same_as<Epigraph> auto& at) {
    const ConicTerm t = at.form.bound(at.weight);
    for (ConicTerm& y : at.y) {
      const ConicTerm entry = std::exchange(y, at.form.unknown());
      bound_exponential(at.form, {entry, -t}, {1.0}, {y});
    }
    at.form.inequality({1.0});
    for (const ConicTerm& share : at.y) at.form.extend(-share);
  }

  static double lipschitz_constant() { return 0.5; }

  template <TiledVector V>
  void validate(const V& x) const {
    static_assert(std::floating_point<ScalarOf<V>>, "log_sum_exp needs real entries");
    require(size_of(x) > 0, "log_sum_exp needs at least one entry");
  }

  OPSPLIT_CALLABLE

 private:
  /// out[i] = rule(x[i], q[i]), where q is the softmax at the prox of t f at x / unit. f is the multinomial loss plus
  /// the label's entry, here the largest.
  template <class V>
  void with_softmax(Accumulator t, Accumulator unit, const V& x, V& out, const auto& rule) const {
    validate(x);
    require_output(x, out);
    const Temporary<V> copy(x);
    const auto* const at = entries(*copy).data();
    const Index top = std::max_element(at, at + size_of(x)) - at;
    const auto score = [&](Index i) { return i == top ? -t : (Accumulator{at[i]} - at[top]) / unit; };
    const SoftmaxAtProx q(t, size_of(x), top, score);
    for (Index i = 0; i < size_of(x); ++i) entries(out).data()[i] = static_cast<RealOf<V>>(rule(at[i], q[i]));
  }
};

}  // namespace detail

/// log sum exp(x[i]).
inline detail::LogSumExp log_sum_exp() { return {}; }

}  // namespace opsplit
