#pragma once

#include <utility>

#include "opsplit/functions/calculus/rule.hpp"
#include "opsplit/spaces/own.hpp"

// f(x) + w |x - c|^2 / 2

namespace opsplit {
namespace detail {

/// `Center` is `None` for c = 0.
template <class F, class Center>
class PlusQuadratic : public Rule<PlusQuadratic<F, Center>>, public Around<F> {
  template <class X>
  static constexpr Abilities inherited =
      abilities<F, X>.only_if(!Present<Center> || Operand<X>::template goes_with<Center>);

 public:
  template <class X>
  static constexpr Abilities can{inherited<X>.resolve, inherited<X>.exact, inherited<X>.map, inherited<X>.value,
                                 inherited<X>.value&& inherited<X>.resolve};

  PlusQuadratic(F f, Weight weight, Center c) : Around<F>{std::move(f)}, weight_(weight), c_(std::move(c)) {
    if constexpr (Present<Center>) validate(unwrap(c_));
  }

  template <bool Inverse, class X>
  void resolve(const auto& step, const X& x, auto& out, Wide tolerance) const {
    const auto w = static_cast<NumberFor<X>>(weight_.value());
    const auto u = temporary_like(x);
    if constexpr (Inverse) {
      const auto resolved = temporary_like(x);
      with_center(*u, 1, x, w);
      resolve_part<true>(this->inner, step + w, as_input(u), *resolved, tolerance);
      with_center(*u, 1, as_input(resolved), -w);
      assign(out, w / (step + w), x, step / (step + w), as_input(u));
    } else {
      with_center(*u, 1 / (1 + step * w), x, step * w / (1 + step * w));
      resolve_part<false>(this->inner, step / (1 + step * w), as_input(u), out, tolerance);
    }
  }

  void map(const auto& x, auto& out) const {
    const auto mapped = temporary_like(x);
    map_part(this->inner, x, *mapped);
    with_center(out, 1, x, -1);
    assign(out, weight_.value(), out, 1, as_input(mapped));
  }

  template <bool Dual, class V>
  Wide value_at(const V& x) const {
    const Wide w = weight_.value();
    const Temporary<V> u(x);
    if constexpr (!Dual) {
      with_center(*u, 1, x, -1);
      return value_of_part<false>(this->inner, x) + w * squared_norm(*u) / 2;
    } else if (w > 0) {
      const Temporary<V> maximizer(x);
      with_center(*u, 1 / w, x, 1);
      resolve_part<false>(this->inner, 1 / w, *u, *maximizer);
      return inner_product(x, *maximizer) - value_at<false>(*maximizer);
    } else if constexpr (HasConjugateValue<F, V>) {
      return value_of_part<true>(this->inner, x);
    } else {
      return not_a_number;
    }
  }

  double constant() const { return constant_of(this->inner) + weight_.value(); }
  double strong_convexity() const { return strong_convexity_of(this->inner) + weight_.value(); }

  auto domain() const {
    if constexpr (Present<Center>)
      return zero_like(unwrap(c_));
    else
      return Around<F>::domain();
  }

  void validate(const HilbertVector auto& x) const {
    weight_.validate();
    if constexpr (Present<Center>) require_fits(name, unwrap(c_), x);
    Around<F>::validate(x);
  }

 private:
  static constexpr const char* name = "the centre c of add_quadratic(f, w, c)";

  /// out = a x + b c.
  void with_center(auto& out, const auto& a, const auto& x, [[maybe_unused]] const auto& b) const {
    if constexpr (Present<Center>)
      assign(out, a, x, b, beside(name, c_, x));
    else
      assign(out, a, x);
  }

  Weight weight_;
  Center c_;
};

}  // namespace detail

/// f(x) + w |x|^2 / 2 for a function, and A x + w x for a monotone operator, as one part.
template <detail::Atom F, detail::WeightArgument Number>
auto add_quadratic(F&& f, Number w) {
  using namespace detail;
  return PlusQuadratic<Owned<F>, None>(own(std::forward<F>(f)), Weight(w), {});
}

/// The same with x - c in the added term.
template <detail::Atom F, detail::WeightArgument Number, detail::VectorArgument C>
auto add_quadratic(F&& f, Number w, C&& c) {
  using namespace detail;
  return PlusQuadratic<Owned<F>, Owned<C>>(own(std::forward<F>(f)), Weight(w), own(std::forward<C>(c)));
}

}  // namespace opsplit
