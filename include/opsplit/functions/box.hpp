#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/spaces/own.hpp"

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

  void prox_derivative(const auto& /*step*/, const TiledVector auto& x, auto& visit) const {
    for (Index i = 0; const auto entry : entries(x)) {
      visit(i, i, at<decltype(+entry)>(lower_, i) < entry && entry < at<decltype(+entry)>(upper_, i) ? 1 : 0);
      ++i;
    }
  }

  void opsplit_epigraph(const Epigraph& e) const {
    e.for_each([&](Index i, const ConicTerm& y) { e.form.between(y, at<double>(lower_, i), at<double>(upper_, i)); });
  }

  template <class Scalar>
  Accumulator value_tile(const Tile<const Scalar>& x) const {
    for (Index i = x.first(); i < x.first() + x.size(); ++i) {
      const Scalar entry = *x.data(0, i);
      const Scalar slack = membership_slack<Scalar> * std::abs(entry);
      if (!(entry + slack >= at<Scalar>(lower_, i) && entry - slack <= at<Scalar>(upper_, i))) return indicator(false);
    }
    return indicator(true);
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    Scalar sum = 0;
    for (Index i = x.first(); i < x.first() + x.size(); ++i) {
      const Scalar p = *x.data(0, i);
      sum += p > 0 ? p * at<Scalar>(upper_, i) : p < 0 ? p * at<Scalar>(lower_, i) : 0;
    }
    return sum;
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
    collectively(communicator_of(x), [&] {
      for (Index i = 0; i < std::ssize(entries(x)) && !acts_on_products; ++i)
        require_order(i, at<ScalarOf<V>>(lower_, i), at<ScalarOf<V>>(upper_, i));
    });
  }

  OPSPLIT_CALLABLE

 private:
  static void require_order(Index entry, auto lower, auto upper) {
    require(lower <= upper && lower < infinity && upper > -infinity, "the box is empty: entry ", entry,
            " has the lower bound ", lower, " and the upper bound ", upper);
  }

  template <class Scalar, class Bound>
  static auto at(const Bound& bound, Index entry) {
    if constexpr (std::is_arithmetic_v<Bound>)
      return static_cast<Scalar>(bound);
    else
      return entries(unwrap(bound))[static_cast<std::size_t>(entry)];
  }

  /// A number, or the entries that go with those of x.
  template <class Bound, class Scalar>
  static auto on(const Bound& bound, const Tile<const Scalar>& x) {
    if constexpr (std::is_arithmetic_v<Bound>)
      return static_cast<Scalar>(bound);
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
