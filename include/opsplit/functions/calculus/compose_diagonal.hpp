#pragma once

#include <Eigen/Core>
#include <cmath>
#include <type_traits>
#include <utility>

#include "opsplit/detail/catalogue/calculus/rule.hpp"
#include "opsplit/detail/catalogue/epigraph.hpp"
#include "opsplit/detail/spaces/own.hpp"

// f(D x) for an invertible real diagonal D. Its prox is D^-1 prox[step D^2 f](D x), and its conjugate is f*(D^-1 p).

namespace opsplit {
namespace detail {

/// `Factors` is `double`, or a vector if F takes a step per entry.
template <class F, class Factors>
class Stretched : public Rule<Stretched<F, Factors>>, public Around<F> {
  static constexpr bool uniform = std::is_arithmetic_v<Factors>;

 public:
  static constexpr bool is_indicator = Indicator<F>;
  static constexpr bool is_cone = ConeIndicator<F>;
  template <class X>
  static constexpr Abilities can = abilities<F, X>.only_if(uniform || TiledVector<X> || !HilbertVector<X>);

  Stretched(F f, Factors d) : Around<F>{std::move(f)}, d_(std::move(d)) { validate_factors(); }

  template <bool Inverse, class X>
  void resolve(const auto& step, const X& x, auto&& out, Accumulator tolerance) const {
    if constexpr (!uniform && HilbertVector<X>) {
      validate_size(x);
      resolve<Inverse>(static_cast<RealOf<X>>(step), whole_tile(x, 1), whole_tile(out, 1), 0);
    } else {
      const auto d = factors<Inverse>(x);
      const auto u = temporary_like(x);
      assign(*u, d, x);
      if constexpr (uniform) tolerance *= std::abs(d);
      resolve_part<Inverse>(this->inner, step * d * d, as_input(u), out, tolerance);
      assign(out, factors<!Inverse>(x), out);
    }
  }

  template <class V>
    requires HasEpigraph<F, V>
  void opsplit_epigraph(const Epigraph& at, const V& like) const {
    at.for_each([&]([[maybe_unused]] Index i, ConicTerm& y) {
      if constexpr (uniform)
        y = d_ * y;
      else
        y = entries(unwrap(d_)).data()[i] * y;
    });
    state_epigraph(this->inner, at, like);
  }

  void map(const auto& x, auto& out) const {
    const auto u = temporary_like(x);
    stretch<false>(x, *u);
    map_part(this->inner, as_input(u), out);
    stretch<false>(out, out);
  }

  template <bool Dual, class V>
  Accumulator value_at(const V& x) const {
    const Temporary<V> u(x);
    stretch<Dual>(x, *u);
    return value_near<Dual>(this->inner, *u, length_of(*u));
  }

  double constant() const { return std::pow(moduli().second, 2) * constant_of(this->inner); }
  double strong_convexity() const { return std::pow(moduli().first, 2) * strong_convexity_of(this->inner); }

  /// A real diagonal does not tell whether the entries are complex, so the part inside is asked first.
  auto domain() const {
    if constexpr (uniform || Present<decltype(Around<F>::domain())>)
      return Around<F>::domain();
    else
      return zero_like(unwrap(d_));
  }

  void validate(const HilbertVector auto& x) const {
    validate_factors();
    if constexpr (!uniform) validate_size(x);
    Around<F>::validate(x);
  }

  OPSPLIT_CALLABLE

 private:
  /// Those of D, or of its inverse, that belong to x.
  template <bool Inverse, class X>
  auto factors(const X& x) const {
    if constexpr (uniform && HilbertVector<X>)
      return Inverse ? 1 / Accumulator{d_} : Accumulator{d_};
    else if constexpr (uniform)
      return static_cast<typename X::Entries::RealScalar>(Inverse ? 1 / d_ : d_);
    else if constexpr (Inverse)
      return matching(unwrap(d_), x).inverse();
    else
      return matching(unwrap(d_), x);
  }

  template <bool Inverse, class X>
  void stretch(const X& x, auto&& out) const {
    if constexpr (!uniform && HilbertVector<X>) {
      validate_size(x);
      stretch<Inverse>(whole_tile(x, 1), whole_tile(out, 1));
    } else {
      assign(out, factors<Inverse>(x), x);
    }
  }

  /// The least and the largest, or NaN.
  std::pair<double, double> moduli() const {
    if constexpr (uniform) {
      return {std::abs(d_), std::abs(d_)};
    } else {
      const auto d = whole_tile(unwrap(d_), 1).block();
      if (d.hasNaN()) return {not_a_number, not_a_number};
      if (d.size() == 0) return {1, 1};
      return {static_cast<double>(d.abs().minCoeff()), static_cast<double>(d.abs().maxCoeff())};
    }
  }

  void validate_factors() const {
    const auto [least, largest] = moduli();
    require(least > 0 && largest < infinity, "the diagonal must be finite and have no zero, but its moduli run from ",
            least, " to ", largest);
  }

  void validate_size(const auto& x) const {
    require(size_of(unwrap(d_)) == size_of(x), "the diagonal has size ", size_of(unwrap(d_)),
            ", but its space has size ", size_of(x));
  }

  Factors d_;
};

}  // namespace detail

/// f(d x) for a function, and d A (d x) for a monotone operator, as one part. The number d must not be zero.
template <detail::Atom F>
auto compose_diagonal(F&& f, double d) {
  return detail::Stretched<detail::Owned<F>, double>(detail::own(std::forward<F>(f)), d);
}

/// The same with a real factor for each entry, for a part that acts entry by entry.
template <detail::EntrywiseAtom F, detail::VectorArgument D>
auto compose_diagonal(F&& f, D&& d) {
  using namespace detail;
  static_assert(std::floating_point<ScalarOf<Unwrapped<Owned<D>>>>, "the diagonal must be real");
  return Stretched<Owned<F>, Owned<D>>(own(std::forward<F>(f)), own(std::forward<D>(d)));
}

}  // namespace opsplit
