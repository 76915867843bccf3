#pragma once

#include <type_traits>

#include "opsplit/detail/catalogue/calculus/inner_part.hpp"
#include "opsplit/functions/scaled.hpp"

namespace opsplit::detail {

/// Gives a rule of the calculus the members of a function or of an operator, whole and on tiles. `Self` has
/// `opsplit_roles`, `has_constant`, `is_cocoercive` and `can<X>`, its `Abilities`, and whichever of these it promises:
///
///     resolve<Inverse>(step, x, out, tolerance)     map(x, out)     value_at<Dual>(x)     constant()
///
/// A rule that iterates offers no inverse, since a solver could not tell that one its tolerance.
template <class Self>
class Rule {
 public:
  template <HilbertVector V>
    requires(Self::opsplit_roles.prox && Self::template can<V>.resolve)
  void prox(RealOf<V> step, const V& x, V& out) const {
    self().template resolve<false>(Accumulator{step}, x, out, 0);
  }

  template <HilbertVector V>
    requires(Self::opsplit_roles.prox && Self::template can<V>.resolve && !Self::template can<V>.exact)
  void prox(RealOf<V> step, const V& x, V& out, RealOf<V> tolerance) const {
    self().template resolve<false>(Accumulator{step}, x, out, tolerance);
  }

  template <HilbertVector V>
    requires(Self::opsplit_roles.prox && Self::template can<V>.resolve && Self::template can<V>.exact)
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    self().template resolve<true>(Accumulator{step}, x, out, 0);
  }

  template <HilbertVector V>
    requires(!Self::opsplit_roles.prox && Self::template can<V>.resolve)
  void resolvent(RealOf<V> step, const V& x, V& out) const {
    self().template resolve<false>(Accumulator{step}, x, out, 0);
  }

  template <HilbertVector V>
    requires(!Self::opsplit_roles.prox && Self::template can<V>.resolve && !Self::template can<V>.exact)
  void resolvent(RealOf<V> step, const V& x, V& out, RealOf<V> tolerance) const {
    self().template resolve<false>(Accumulator{step}, x, out, tolerance);
  }

  template <HilbertVector V>
    requires(!Self::opsplit_roles.prox && Self::template can<V>.resolve && Self::template can<V>.exact)
  void inverse_resolvent(RealOf<V> step, const V& x, V& out) const {
    self().template resolve<true>(Accumulator{step}, x, out, 0);
  }

  template <HilbertVector V>
    requires(Self::opsplit_roles.gradient && Self::template can<V>.map)
  void gradient(const V& x, V& out) const {
    self().map(x, out);
  }

  template <HilbertVector V>
    requires(!Self::opsplit_roles.gradient && Self::template can<V>.map)
  void evaluate(const V& x, V& out) const {
    self().map(x, out);
  }

  template <HilbertVector V>
    requires(Self::opsplit_roles.function() && Self::template can<V>.value)
  Accumulator value(const V& x) const {
    return self().template value_at<false>(x);
  }

  template <HilbertVector V>
    requires(Self::opsplit_roles.function() && Self::template can<V>.conjugate_value)
  Accumulator conjugate_value(const V& x) const {
    return self().template value_at<true>(x);
  }

  // On tiles, the names for functions serve operators too.

  template <class Scalar>
    requires(Self::template can<Tile<const Scalar>>.resolve)
  void prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    self().template resolve<false>(step, x, out, 0);
  }

  template <class Scalar>
    requires(Self::template can<Tile<const Scalar>>.resolve)
  void conjugate_prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    self().template resolve<true>(step, x, out, 0);
  }

  template <class Scalar>
    requires(Self::template can<Tile<const Scalar>>.map)
  void gradient_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    self().map(x, out);
  }

  double lipschitz_constant() const
    requires(Self::has_constant)
  {
    return self().constant();
  }

  double cocoercivity() const
    requires(Self::is_cocoercive)
  {
    return 1 / self().constant();
  }

 private:
  friend Self;
  Rule() = default;

  const Self& self() const { return static_cast<const Self&>(*this); }
};

/// The one part inside a rule, and what the rule takes over from it unless it says otherwise.
template <class F>
struct Around {
  static constexpr Roles opsplit_roles = roles<F>;
  static constexpr bool takes_entrywise_steps = TakesEntrywiseSteps<F>;
  static constexpr bool has_constant = HasConstant<F>;
  static constexpr bool is_cocoercive = DeclaredCocoercive<F>;

  F inner;

  Index blocks() const
    requires Grouped<Innermost<F>>
  {
    return blocks_of(innermost(inner));
  }

  auto domain() const { return declared_domain(inner); }
  void validate(const HilbertVector auto& x) const { detail::validate(inner, x); }
};

/// One function or operator with a prox or a resolvent.
template <class A>
concept ResolvableAtom = Atom<A> && roles<A>.backward();

/// One function or operator that acts entry by entry, and takes a step for each.
template <class A>
concept EntrywiseAtom = Atom<A> && TakesEntrywiseSteps<A> && !Grouped<Innermost<std::remove_cvref_t<A>>>;

/// A set, given as its indicator: a function whose prox is the projection.
template <class C>
concept SetArgument = Atom<C> && roles<C>.prox;

}  // namespace opsplit::detail
