#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/detail/graph/dynamic_part.hpp"

namespace opsplit {

/// Any linear operator from vectors of type V to those of type W. A solve sees through it to the operator that it
/// holds, with its tiles, its entries and its symbol. Copies share that operator.
template <HilbertVector V, HilbertVector W = V>
class DynamicOperator {
 public:
  using OpsplitErased = void;

  /// The identity.
  DynamicOperator()
    requires std::same_as<V, W>
      : DynamicOperator(identity()) {}

  template <class L>
    requires(!std::same_as<std::remove_cvref_t<L>, DynamicOperator> && AnyLinearOperator<L>)
  DynamicOperator(L&& op) {  // NOLINT(bugprone-forwarding-reference-overload): the constraint leaves copies alone
    const Base* const made = new Held<detail::Owned<L>>(detail::own(std::forward<L>(op)));
    held_.reset(made);
  }

  void apply(const V& x, W& out) const { held_->apply(x, out); }
  void apply_adjoint(const W& y, V& out) const { held_->apply_adjoint(y, out); }

  W range_for(const V& x) const { return held_->range_for(x); }
  void validate(const V& x) const { held_->validate(x); }

  /// Whether the operator has a size is known only at run time, so it is asked last.
  template <detail::Evidence Allowed, class Y>
  auto domain_for([[maybe_unused]] const Y& y) const {
    if constexpr (detail::Present<Y>)
      return held_->domain_for(W(y));
    else if constexpr (Allowed == detail::Evidence::sizes)
      return held_->domain();
    else
      return detail::None{};
  }

  const detail::LinearNode& opsplit_lower(detail::Lowering into, const V& x, const W& y) const {
    return held_->lower(into, x, y);
  }

  template <detail::InVariables E>
  auto operator()(const E& argument) const {
    return argument.passed_to(*this);
  }

 private:
  struct Base {
    virtual ~Base() = default;
    virtual void apply(const V& x, W& out) const = 0;
    virtual void apply_adjoint(const W& y, V& out) const = 0;
    virtual W range_for(const V& x) const = 0;
    virtual V domain_for(const W& y) const = 0;
    virtual V domain() const = 0;
    virtual void validate(const V& x) const = 0;
    virtual const detail::LinearNode& lower(detail::Lowering into, const V& x, const W& y) const = 0;
  };

  template <class L>
  struct Held final : Base {
    explicit Held(L given) : op(std::move(given)) {}

    void apply(const V& x, W& out) const override { detail::members(op).apply(x, out); }
    void apply_adjoint(const W& y, V& out) const override { detail::members(op).apply_adjoint(y, out); }
    W range_for(const V& x) const override { return known<W>(detail::range_zero(op, x)); }
    V domain_for(const W& y) const override { return known<V>(detail::domain_zero<detail::Evidence::sizes>(op, y)); }
    V domain() const override { return known<V>(detail::domain_zero<detail::Evidence::sizes>(op, detail::None{})); }
    void validate(const V& x) const override { detail::validate_operator(op, x); }
    const detail::LinearNode& lower(detail::Lowering into, const V& x, const W& y) const override {
      return detail::lower_linear(into, op, x, y);
    }

    template <class Wanted>
    static Wanted known(const auto& like) {
      std::optional<Wanted> zero = detail::zero_shaped<Wanted>(like);
      if (!zero) detail::fail("a DynamicOperator cannot tell the size of its vectors: give a starting point");
      return std::move(*zero);
    }

    L op;
  };

  std::shared_ptr<const Base> held_;
};

/// What it holds may be borrowed.
template <class V, class W>
inline constexpr bool detail::borrows<DynamicOperator<V, W>> = true;

}  // namespace opsplit
