#pragma once

#include <cstdint>
#include <utility>

#include "opsplit/detail/catalogue/calculus/rule.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/epigraph.hpp"

// A^-1, or f* where that is known to be an indicator.

namespace opsplit::detail {

enum class FlippedTo : std::uint8_t { monotone_operator, set, cone };

template <FlippedTo Kind, class F>
class Flipped : public Rule<Flipped<Kind, F>>, public Around<F> {
 public:
  static constexpr bool is_indicator = Kind != FlippedTo::monotone_operator;
  static constexpr bool is_cone = Kind == FlippedTo::cone;
  static constexpr Roles opsplit_roles{.prox = is_indicator, .resolvent = !is_indicator};
  static constexpr bool has_constant = false;
  static constexpr bool is_cocoercive = false;
  template <class X>
  static constexpr Abilities can{abilities<F, X>.resolve, abilities<F, X>.exact, false, abilities<F, X>.conjugate_value,
                                 abilities<F, X>.value};

  explicit Flipped(F f) : Around<F>{std::move(f)} {}

  template <bool Inverse>
  void resolve(const auto& step, const auto& x, auto& out, Accumulator tolerance) const {
    resolve_part<!Inverse>(this->inner, step, x, out, tolerance);
  }

  template <class V>
    requires DifferentiablePart<F, V>
  void prox_derivative(const EntrySteps& step, const V& x, EntrySink& visit) const {
    list_prox_derivative(this->inner, true, step, x, visit);
  }

  template <class V>
    requires HasEpigraph<F, V, true>
  void opsplit_epigraph(const Epigraph& at, const V& like) const {
    state_epigraph<true>(this->inner, at, like);
  }

  template <bool Dual>
  Accumulator value_at(const auto& x) const {
    return value_of_part<!Dual>(this->inner, x);
  }

  OPSPLIT_CALLABLE
};

}  // namespace opsplit::detail
