#pragma once

#include <Eigen/Core>
#include <concepts>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/functions/separable.hpp"
#include "opsplit/spaces/own.hpp"

// f(x) = 0 if lower <= x <= upper, and infinity otherwise

namespace opsplit {
namespace detail {

/// One bound for all entries, or a vector of them.
template <class T>
concept BoundArgument = std::is_arithmetic_v<std::remove_cvref_t<T>> || VectorArgument<T>;

template <class Lower, class Upper>
class Box : public Separable<Box<Lower, Upper>> {
 public:
  static constexpr bool is_indicator = true;
  static constexpr bool takes_entrywise_steps = true;
  static constexpr bool acts_on_products = std::is_arithmetic_v<Lower> && std::is_arithmetic_v<Upper>;

  Box(Lower lower, Upper upper) : lower_(std::move(lower)), upper_(std::move(upper)) {
    if constexpr (acts_on_products)
      require_order(0, lower_, upper_);
    else
      validate(domain());
  }

  template <class Scalar>
  void prox_tile(const auto& /*step*/, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    static_assert(std::floating_point<Scalar>, "a box needs real entries");
    out.block() = x.block().max(on(lower_, x)).min(on(upper_, x));
  }

  template <class Scalar>
  void conjugate_prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = x.block() - x.block().max(step * on(lower_, x)).min(step * on(upper_, x));
  }

  template <class Scalar>
  Wide value_tile(const Tile<const Scalar>& x) const {
    const auto slack = membership_slack<Scalar> * x.block().abs();
    return indicator((x.block() + slack >= on(lower_, x) && x.block() - slack <= on(upper_, x)).all());
  }

  template <class Scalar>
  Wide conjugate_value_tile(const Tile<const Scalar>& x) const {
    const auto p = x.block();
    return (p > 0).select(p * on(upper_, x), (p < 0).select(p * on(lower_, x), Scalar{0})).sum();
  }

  auto domain() const
    requires(!acts_on_products)
  {
    if constexpr (std::is_arithmetic_v<Lower>)
      return zero_like(unwrap(upper_));
    else
      return zero_like(unwrap(lower_));
  }

  template <HilbertVector V>
  void validate_size(const V& x) const {
    const auto check = [&]<class Bound>(const Bound& bound) {
      if constexpr (!std::is_arithmetic_v<Bound>)
        require(same_shape(bound, x), "a bound of the box has size ", ShapeOf<Bound>{bound},
                ", but its space has size ", ShapeOf<V>{x});
    };
    check(unwrap(lower_));
    check(unwrap(upper_));
  }

  template <Tileable V>
  void validate(const V& x) const {
    validate_size(x);
    const auto all = whole_tile(x, 1);
    together(team_of(x), [&] {
      for (Index i = 0; i < all.size() && !acts_on_products; ++i)
        require_order(i, on(lower_, all)[i], on(upper_, all)[i]);
    });
  }

 private:
  static void require_order(Index entry, auto lower, auto upper) {
    require(lower <= upper && lower < infinity && upper > -infinity, "the box is empty: entry ", entry,
            " has the lower bound ", lower, " and the upper bound ", upper);
  }

  template <class Bound, class Scalar>
  static auto on(const Bound& bound, const Tile<const Scalar>& x) {
    if constexpr (std::is_arithmetic_v<Bound>)
      return Eigen::ArrayX<Scalar>::Constant(x.size(), static_cast<Scalar>(bound));
    else
      return matching(unwrap(bound), x);
  }

  Lower lower_;
  Upper upper_;
};

template <class Bound>
auto own_bound(Bound&& bound) {
  if constexpr (std::is_arithmetic_v<std::remove_cvref_t<Bound>>)
    return static_cast<std::common_type_t<Bound, double>>(bound);
  else
    return own(std::forward<Bound>(bound));
}

}  // namespace detail

/// The indicator of lower <= x <= upper. Each bound is a number or a vector, and may be infinite.
template <detail::BoundArgument Lower, detail::BoundArgument Upper>
auto box(Lower&& lower, Upper&& upper) {
  return detail::Box(detail::own_bound(std::forward<Lower>(lower)), detail::own_bound(std::forward<Upper>(upper)));
}

}  // namespace opsplit
