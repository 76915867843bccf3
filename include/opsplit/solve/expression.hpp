#pragma once

#include <type_traits>
#include <utility>

#include "opsplit/detail/graph/dynamic_part.hpp"
#include "opsplit/problem/arithmetic.hpp"

namespace opsplit {
namespace detail {

/// What can be subtracted from a convex function.
template <class G>
concept Subtrahend = std::is_arithmetic_v<G> || AffineFormula<G>;

}  // namespace detail

/// Any formula on vectors of type V: a sum whose parts are known only at run time. Copies share the parts. The empty
/// one is zero.
template <HilbertVector V>
class Expression {
 public:
  using OpsplitExpression = void;

  Expression() = default;
  template <Formula F>
  OPSPLIT_COLD Expression(F&& formula) {  // NOLINT(bugprone-forwarding-reference-overload): an Expression is no Formula
    auto owned = detail::own(std::forward<F>(formula));
    detail::add_formula<V>(parts_, owned);
  }

  Expression& operator+=(Expression other) {
    for (auto& part : other.parts_) parts_.push_back(std::move(part));
    return *this;
  }
  friend Expression operator+(Expression left, Expression right) { return std::move(left += std::move(right)); }

  template <class Number>
    requires std::is_arithmetic_v<Number>
  Expression& operator+=(Number constant) {
    return *this += detail::ConstantFunction(static_cast<double>(constant));
  }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  friend Expression operator+(Expression f, Number constant) {
    return std::move(f += constant);
  }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  friend Expression operator+(Number constant, Expression f) {
    return std::move(f += constant);
  }

  template <detail::Subtrahend G>
  Expression& operator-=(G g) {
    if constexpr (std::is_arithmetic_v<G>)
      return *this += -static_cast<double>(g);
    else
      return *this += -std::move(g);
  }
  template <detail::Subtrahend G>
  friend Expression operator-(Expression f, G g) {
    return std::move(f -= std::move(g));
  }

  /// As for any formula, a multiple has its own copy of the data.
  template <detail::WeightArgument Number>
  friend Expression operator*(Number weight, Expression f) {
    const detail::Weight checked(weight);
    for (auto& part : f.parts_) part = part->multiple(checked, !std::is_arithmetic_v<Number>);
    return f;
  }
  template <detail::WeightArgument Number>
  friend Expression operator*(const Expression& f, Number weight) {
    return weight * f;
  }
  template <detail::WeightArgument Number>
  Expression& operator*=(Number weight) {
    return *this = weight * *this;
  }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  friend Expression operator/(const Expression& f, Number divisor) {
    return detail::reciprocal_of_divisor(static_cast<double>(divisor)) * f;
  }

 private:
  template <HilbertVector>
  friend class DynamicProblem;

  detail::DynamicParts<V> parts_;
};

// clang-format off
template <HilbertVector V>
void compose(const Expression<V>&, auto&&...) = delete;  // Compose each part before it joins an Expression.

template <HilbertVector V, class G> requires(!detail::Subtrahend<G>)
void operator-(const Expression<V>&, const G&) = delete;  // Only linear(c) and numbers can be subtracted.

template <HilbertVector V>
void solve(const Expression<V>&, auto&&...) = delete;  // A formula is not yet a problem: call minimize or inclusion.
// clang-format on

}  // namespace opsplit
