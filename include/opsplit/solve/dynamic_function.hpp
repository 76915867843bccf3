#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/detail/graph/dynamic_part.hpp"

namespace opsplit {

/// Any function with a prox, on vectors of type V. A solve sees through it, and through its multiples, to the function
/// that it holds, with its tiles and all that it declares. Copies share that function.
template <HilbertVector V>
class DynamicFunction {
 public:
  using OpsplitErased = void;

  template <class F>
    requires(!std::same_as<std::remove_cvref_t<F>, DynamicFunction> && detail::Atom<F> && Proximable<F, V>)
  DynamicFunction(F&& f) {  // NOLINT(bugprone-forwarding-reference-overload): the constraint leaves copies alone
    const Base* const made = new Held<detail::Owned<F>>(detail::own(std::forward<F>(f)));
    held_.reset(made);
  }

  void prox(RealOf<V> step, const V& x, V& out) const { held_->prox(step, x, out); }
  /// NaN if the function that it holds has none.
  detail::Accumulator value(const V& x) const { return held_->value(x); }
  double strong_convexity() const { return held_->strong_convexity(); }
  void validate(const V& x) const { held_->validate(x); }

  std::pair<detail::Place, int> opsplit_sorting() const { return held_->sorting(); }
  std::optional<V> opsplit_space() const { return held_->space(); }
  const detail::OperatorNode& opsplit_lower(detail::Arena& owner, detail::Weight outer, detail::Weight inner) const {
    return held_->lower(owner, outer, inner);
  }

  template <detail::InVariables E>
  auto operator()(const E& argument) const {
    return argument.passed_to(*this);
  }

 private:
  struct Base {
    virtual ~Base() = default;
    virtual void prox(RealOf<V> step, const V& x, V& out) const = 0;
    virtual detail::Accumulator value(const V& x) const = 0;
    virtual double strong_convexity() const = 0;
    virtual void validate(const V& x) const = 0;
    virtual std::pair<detail::Place, int> sorting() const = 0;
    virtual std::optional<V> space() const = 0;
    virtual const detail::OperatorNode& lower(detail::Arena& owner, detail::Weight outer,
                                              detail::Weight inner) const = 0;
  };

  template <class F>
  struct Held final : Base {
    explicit Held(F given) : f(std::move(given)) {}

    void prox(RealOf<V> step, const V& x, V& out) const override { detail::call_resolvent(f, step, x, out); }

    detail::Accumulator value([[maybe_unused]] const V& x) const override {
      if constexpr (detail::HasValue<F, V>)
        return detail::members(f).value(x);
      else
        return detail::not_a_number;
    }

    double strong_convexity() const override { return detail::strong_convexity_of(f); }
    void validate(const V& x) const override { detail::validate(f, x); }
    std::optional<V> space() const override { return detail::zero_shaped<V>(detail::declared_domain(f)); }

    std::pair<detail::Place, int> sorting() const override {
      return {detail::usual_place<F>(), detail::claim_to_backward<F>()};
    }

    const detail::OperatorNode& lower(detail::Arena& owner, detail::Weight outer, detail::Weight inner) const override {
      using namespace detail;
      if constexpr (is_erased_multiple<F>) {
        return lower_erased(owner, f, {outer, inner});
      } else {
        using Weighted = Scaled<Scaled<std::reference_wrapper<const Unwrapped<F>>>>;
        const auto& weighted = owner.make<Weighted>(Weighted{outer, {inner, std::cref(unwrap(f))}});
        return owner.make<OperatorNodeOf<Weighted, V, Uses{true, MonotoneMap<F, V>, true, true}>>(weighted);
      }
    }

    F f;
  };

  std::shared_ptr<const Base> held_;
};

}  // namespace opsplit
