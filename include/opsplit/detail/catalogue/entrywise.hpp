#pragma once

#include <concepts>
#include <utility>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/catalogue/weighted_formula.hpp"

// f(x) = sum w[i] phi(x[i]), or for complex entries and an even phi, sum w[i] phi(|x[i]|)

namespace opsplit::detail {

template <class Phi>
class Entrywise : public Separable<Entrywise<Phi>> {
 public:
  static constexpr bool takes_entrywise_steps = true;
  static constexpr bool acts_on_products = Phi::uniform;

  explicit Entrywise(Phi phi) : phi_(std::move(phi)) {
    if constexpr (!Phi::uniform) validate_size(phi_.domain());
  }

  template <class Scalar>
  void prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    map(step, x, out, [this](Index i, auto s, auto u) { return this->phi_.prox(i, s, u); });
  }

  template <class Scalar>
  void conjugate_prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    map(step, x, out, [this](Index i, auto s, auto u) { return this->phi_.conjugate_prox(i, s, u); });
  }

  void prox_derivative(const auto& step, const TiledVector auto& x, auto& visit) const {
    for (Index i = 0; const auto entry : entries(x)) {
      visit(i, i, phi_.prox_derivative(i, step(i), static_cast<double>(entry)));
      ++i;
    }
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires Phi::has_epigraph
  {
    at.for_each([&](Index i, const ConicTerm& y) { phi_.epigraph(i, at.form, at.weight, y); });
  }

  template <class Scalar>
  Accumulator value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    for (Index i = x.first(); i < x.first() + x.size(); ++i) total += phi_.value(i, argument(*x.data(0, i)));
    return total;
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    for (Index i = x.first(); i < x.first() + x.size(); ++i) total += phi_.conjugate(i, argument(*x.data(0, i)));
    return total;
  }

  template <class Scalar>
    requires Phi::is_norm
  Accumulator dual_norm_tile(const Tile<const Scalar>& x) const {
    Accumulator largest = 0;
    for (Index i = x.first(); i < x.first() + x.size(); ++i)
      largest = max_or_nan(largest, phi_.dual_norm(i, argument(*x.data(0, i))));
    return largest;
  }

  double strong_convexity() const { return phi_.strong_convexity(); }

  /// The real parameters of an even function do not tell whether x is real.
  auto domain() const
    requires(!Phi::uniform && !Phi::is_even)
  {
    return phi_.domain();
  }

  void validate_size(const HilbertVector auto& x) const {
    phi_.for_each_parameter([&](const auto& parameter) { parameter.require_shape(x); });
  }

  void validate(const HilbertVector auto& x) const {
    validate_size(x);
    phi_.for_each_parameter([](const auto& parameter) { parameter.validate(); });
  }

  OPSPLIT_CALLABLE

 protected:
  /// out[i] = rule(i, step[i], x[i]), by registers where it can.
  template <class Step, class Scalar>
  [[gnu::flatten]] void map(const Step& step, const Tile<const Scalar>& x, const Tile<Scalar>& out,
                            const auto& rule) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    const Index first = x.first();
    const Index size = x.size();
    const Scalar* from = x.data(0, first);
    Scalar* to = out.data(0, first);
    Index i = 0;
    if constexpr (std::floating_point<Scalar> && !Phi::one_at_a_time) {
      using L = SimdPack<Real, true>;
      for (; i + L::width <= size; i += L::width) rule(first + i, step_at<L>(step, i), L::load(from + i)).store(to + i);
    }
    for (; i < size; ++i) {
      const Real u = argument(from[i]);
      const Real result = rule(first + i, step_at<Real>(step, i), u);
      if constexpr (std::floating_point<Scalar>)
        to[i] = result;
      else
        to[i] = scalar::rescaled(from[i], u, result);
    }
  }

  Phi phi_;

 private:
  template <class Scalar>
  static auto argument(Scalar x) {
    static_assert(std::floating_point<Scalar> || Phi::is_even, "this function needs real entries");
    if constexpr (std::floating_point<Scalar>)
      return x;
    else
      return quick_abs(x);
  }

  template <class T, class Step>
  static T step_at(const Step& step, Index i) {
    if constexpr (std::is_arithmetic_v<Step>)
      return scalar::number<T>(step);
    else
      return scalar::gathered<T>([&](Index k) { return step[i + k]; });
  }
};

/// A class of its own, since formulas are sorted by the names of their members.
template <class Phi>
class SmoothEntrywise : public Entrywise<Phi> {
 public:
  using Entrywise<Phi>::Entrywise;

  template <class Scalar>
  void gradient_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    this->map(0, x, out, [this](Index i, auto /*step*/, auto u) { return this->phi_.derivative(i, u); });
  }

  template <HilbertVector V>
    requires acts_on<Entrywise<Phi>, V>
  void gradient(const V& x, V& out) const {
    require_output(x, out);
    if constexpr (Tileable<V>) {
      this->validate_size(x);
      gradient_tile(whole_tile(x, 1), whole_tile(out, 1));
    } else {
      for_each_component([&](const auto& from, auto& to) { this->gradient(from, to); }, x, out);
    }
  }

  double lipschitz_constant() const { return this->phi_.lipschitz_constant(); }

  OPSPLIT_CALLABLE
};

template <class Formula, class... Parameters>
auto entrywise(Formula formula, Parameters... weights_and_others) {
  scalar::Weighted phi(formula, std::move(weights_and_others)...);
  if constexpr (scalar::Smooth<Formula>)
    return SmoothEntrywise<decltype(phi)>(std::move(phi));
  else
    return Entrywise<decltype(phi)>(std::move(phi));
}

}  // namespace opsplit::detail
