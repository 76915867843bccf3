#pragma once

#include <concepts>
#include <memory>
#include <string_view>
#include <utility>

#include "opsplit/detail/strategy/choice.hpp"

namespace opsplit {
namespace detail {

template <class V>
struct HeldMethod {
  virtual ~HeldMethod() = default;
  virtual void add_to(Strategy& strategy) const = 0;
};

template <class V, class Method>
struct HeldMethodOf final : HeldMethod<V> {
  explicit HeldMethodOf(Method given) : method(std::move(given)) {}
  void add_to(Strategy& strategy) const override {
    add_candidates<V>(strategy, strategy.owner.make<AnyParts>(), method);
  }

  Method method;
};

template <class V>
struct MethodHandle {
  std::shared_ptr<const HeldMethod<V>> held;
};

}  // namespace detail

/// Any method with its options, for problems on vectors of type V. One that cannot take a problem throws
/// `InvalidArgument`.
template <HilbertVector V>
class DynamicMethod : public detail::MethodHandle<V> {
 public:
  /// Leaves the choice to `solve`.
  DynamicMethod() : DynamicMethod(detail::Choice{}) {}

  template <class Method>
    requires(!detail::is_instance<Method, opsplit::DynamicMethod> && AnyMethod<Method>)
  DynamicMethod(Method method) {
    const detail::HeldMethod<V>* const made = new detail::HeldMethodOf<V, Method>(std::move(method));
    this->held.reset(made);
  }
};

namespace detail {

template <class W>
struct MethodTraits<DynamicMethod<W>> {
  static constexpr std::string_view name = "dynamic";
  static constexpr bool resolves_c = true, differentiates = true;
  template <class P>
  static constexpr bool solves = true;

  template <class V, class P>
  static void add_candidates(Strategy& strategy, const P& /*problem*/, const DynamicMethod<W>& method) {
    static_assert(std::same_as<V, W>, "a DynamicMethod<V> takes problems on vectors of type V");
    method.held->add_to(strategy);
  }
};

}  // namespace detail
}  // namespace opsplit
