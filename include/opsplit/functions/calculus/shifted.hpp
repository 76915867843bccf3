#pragma once

#include <utility>

#include "opsplit/detail/catalogue/calculus/rule.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/epigraph.hpp"
#include "opsplit/detail/spaces/own.hpp"

// f(x - c), and f(x) + <c, x>. The conjugate of each is the other, made from f*.

namespace opsplit {
namespace detail {

template <bool Tilt, class F, class Data>
class Shifted : public Rule<Shifted<Tilt, F, Data>>, public Around<F> {
 public:
  static constexpr bool is_indicator = Indicator<F> && !Tilt;
  static constexpr bool prefers_forward = requires { requires Members<F>::prefers_forward; };
  template <class X>
  static constexpr Abilities can = abilities<F, X>.only_if(Operand<X>::template goes_with<Data>);

  Shifted(F f, Data c) : Around<F>{std::move(f)}, c_(std::move(c)) { validate(domain()); }

  template <bool Inverse, class X>
  void resolve(const auto& step, const X& x, auto& out, Accumulator tolerance) const {
    const auto& c = beside(name, c_, x);
    const auto u = temporary_like(x);
    if constexpr (Inverse == Tilt)
      assign(*u, 1, x, -1, c);
    else
      assign(*u, 1, x, -step, c);
    resolve_part<Inverse>(this->inner, step, as_input(u), out, tolerance);
    if constexpr (Inverse == Tilt) assign(out, 1, out, 1, c);
  }

  template <class V>
    requires(DifferentiablePart<F, V> && can<V>.resolve)
  void prox_derivative(const EntrySteps& step, const V& x, EntrySink& visit) const {
    const auto& c = beside(name, c_, x);
    const Temporary<V> u(x);
    for (Index i = 0; i < size_of(x); ++i)
      entries(*u).data()[i] -= static_cast<RealOf<V>>(Tilt ? step(i) : 1) * entries(c).data()[i];
    list_prox_derivative(this->inner, false, step, *u, visit);
  }

  template <RealEntries V>
    requires HasEpigraph<F, V>
  void opsplit_epigraph(const Epigraph& at, const V& like) const {
    at.for_each([&, c = entries(unwrap(c_)).data()](Index i, ConicTerm& y) {
      Tilt ? at.form.cost(at.weight * c[i] * y) : static_cast<void>(y = y - c[i]);
    });
    state_epigraph(this->inner, at, like);
  }

  template <class V>
    requires MatrixMap<F, V>
  bool opsplit_list_matrix(const V& x, EntrySink& sink) const {
    return list_jacobian(this->inner, x, sink);
  }

  bool opsplit_is_symmetric() const
    requires TellsSymmetry<F>
  {
    return members(innermost(this->inner)).opsplit_is_symmetric();
  }

  void map(const auto& x, auto& out) const {
    const auto& c = beside(name, c_, x);
    const auto u = temporary_like(x);
    assign(*u, 1, x, Tilt ? 0 : -1, c);
    map_part(this->inner, as_input(u), out);
    if constexpr (Tilt) assign(out, 1, out, 1, c);
  }

  template <bool Dual, class V>
  Accumulator value_at(const V& x) const {
    const auto& c = beside(name, c_, x);
    if constexpr (Dual == Tilt) {
      const Temporary<V> u(x);
      axpby(-1, c, 1, *u);
      return value_near<Dual>(this->inner, *u, length_of(x) + length_of(c));
    } else {
      return value_of_part<Dual>(this->inner, x) + inner_product(c, x);
    }
  }

  double constant() const { return constant_of(this->inner); }
  double strong_convexity() const { return strong_convexity_of(this->inner); }
  auto domain() const { return zero_like(unwrap(c_)); }

  void validate(const HilbertVector auto& x) const {
    require_fits(name, unwrap(c_), x);
    Around<F>::validate(x);
  }

  OPSPLIT_CALLABLE

 private:
  static constexpr const char* name = Tilt ? "the vector c of tilt(f, c)" : "the vector c of translate(f, c)";

  Data c_;
};

}  // namespace detail

/// f(x - c) for a function, and A (x - c) for a monotone operator. It moves a set by c.
template <detail::Atom F, detail::VectorArgument C>
auto translate(F&& f, C&& c) {
  using namespace detail;
  return Shifted<false, Owned<F>, Owned<C>>(own(std::forward<F>(f)), own(std::forward<C>(c)));
}

/// f(x) + <c, x> for a function, and A x + c for a monotone operator, as one part.
template <detail::Atom F, detail::VectorArgument C>
auto tilt(F&& f, C&& c) {
  using namespace detail;
  return Shifted<true, Owned<F>, Owned<C>>(own(std::forward<F>(f)), own(std::forward<C>(c)));
}

}  // namespace opsplit
