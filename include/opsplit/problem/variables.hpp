#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <memory>
#include <numeric>
#include <tuple>
#include <type_traits>
#include <utility>

#include "opsplit/detail/linear/of_variables.hpp"
#include "opsplit/detail/problem/slices.hpp"
#include "opsplit/functions/linear.hpp"
#include "opsplit/problem/arithmetic.hpp"
#include "opsplit/problem/problem.hpp"

// Several unknowns, and affine expressions in them. A function called on one is that function composed with it.

namespace opsplit {
namespace detail {

template <class T>
concept Arithmetic = std::is_arithmetic_v<std::remove_cvref_t<T>>;

/// L x - r, where L is an `OfVariables`. If `IsNumber`, it has one entry, and stands for as many as it is added to.
template <class Operator, class Shift, bool IsNumber>
struct AffineExpr : Slices<AffineExpr<Operator, Shift, IsNumber>> {
  using OpsplitAffineExpr = void;
  static constexpr bool is_number = IsNumber;

  Operator L;
  [[no_unique_address]] Shift r;

  auto zero() const { return range_zero(L, L.declared->start); }

  /// For `result[expression]`.
  auto at(const HilbertVector auto& x) const {
    auto image = range_zero(L, x);
    L.apply(x, image);
    if constexpr (Present<Shift>) axpby(-1, as_vector("the shift r", r, image), 1, image);
    if constexpr (IsNumber)
      return typename decltype(image)::Scalar{image[0]};
    else
      return image;
  }

  /// For `f(expression)` and `K(expression)`.
  template <class T>
  auto passed_to(const T& callee) const {
    return compose(callee, *this);
  }

  /// For the slices.
  template <bool GivesNumber, class Y>
  auto rearranged(const Rearrangement<Y>& K) const {
    auto e = compose(K, *this);
    return AffineExpr<decltype(e.L), decltype(e.r), GivesNumber>{{}, std::move(e.L), std::move(e.r)};
  }
};

template <bool IsNumber, class Operator, class Shift>
AffineExpr<Operator, Shift, IsNumber> affine_expr(Operator L, Shift r) {
  return {{}, std::move(L), std::move(r)};
}

/// a r + b s, in the space of `zero`. Each may be `None`.
template <class Y, class First, class Second>
auto shift_sum([[maybe_unused]] Y zero, [[maybe_unused]] double a, [[maybe_unused]] const First& r,
               [[maybe_unused]] double b, [[maybe_unused]] const Second& s) {
  static_assert(!borrows<First> && !borrows<Second>,
                "a borrowed vector must be the only constant of an expression, and be subtracted last");
  if constexpr (Present<First>) axpby(a, as_vector("the constant of an expression", r, zero), 1, zero);
  if constexpr (Present<Second>) axpby(b, as_vector("the constant of an expression", s, zero), 1, zero);
  if constexpr (Present<First> || Present<Second>)
    return zero;
  else
    return None{};
}

/// An expression of one number, repeated in the shape of `like`.
template <class E, class Y>
auto broadcast(E number, const Y& like) {
  static_assert(EigenPlain<Y>, "a number can be added only to an Eigen vector, matrix or array");
  return compose(Broadcast<Y>{std::make_shared<const Y>(like)}, std::move(number));
}

/// Names a part, so that a result can give its multiplier.
template <class T>
T marked(T part, [[maybe_unused]] int sign = 1) {
  if constexpr (is_instance<T, Composed>) part.L.mark = std::make_shared<const int>(sign);
  return part;
}

template <class T, class E>
auto called(T formula, const E& argument) {
  if constexpr (is_instance<T, Sum> || PartList<T>) {
    return map_parts(std::move(formula), [&](auto part) { return called(std::move(part), argument); });
  } else {
    static_assert(!is_in_variables<T>, "a function that is already called on an expression cannot be called again");
    if constexpr (is_composition<T>)  // not placed by name, so that `solve` may restate it
      return composed(as_composed(std::move(formula)), argument.L, argument.r);
    else
      return marked(composed(std::move(formula), argument.L, argument.r));
  }
}

/// The type of the entries: that of the first value which is no number.
template <class First, class... Rest>
auto entry_among() {
  if constexpr (!Arithmetic<First>)
    return typename Owned<First>::Scalar{};
  else if constexpr (sizeof...(Rest) > 0)
    return entry_among<Rest...>();
  else
    return std::conditional_t<std::is_integral_v<First>, double, First>{};
}

template <class Scalar, class T>
auto as_value(const T& given) {
  if constexpr (Arithmetic<T>) {
    return Eigen::VectorX<Scalar>::Constant(1, static_cast<typename Eigen::NumTraits<Scalar>::Real>(given)).eval();
  } else {
    static_assert(std::is_same_v<typename Owned<T>::Scalar, Scalar>, "all variables must have one type of entries");
    return own(given);
  }
}

/// Appends a variable to those declared.
template <std::size_t Number, bool IsNumber, class Scalar, class V>
auto declare(const std::shared_ptr<Declared<Scalar>>& all, V start) {
  require(start.size() > 0, "variable ", Number, " has no entries");
  require(all_finite(start), "variable ", Number, " has a non-finite entry");
  const Index first = all->start.size();
  all->start.conservativeResize(first + start.size());
  std::ranges::copy(entries(start), all->start.data() + first);
  all->grain = std::gcd(all->grain, start.size());
  start.setZero();
  using Leaf = Pick<std::integral_constant<std::size_t, Number>, V>;
  return affine_expr<IsNumber>(OfVariables<Scalar, Leaf>{all, {std::make_shared<const V>(std::move(start)), first}},
                               None{});
}

template <class T>
concept VariableValue = Arithmetic<T> || (VectorArgument<T> && EigenPlain<Owned<T>>);

/// An expression of one number, such as t or x[0] - 1.
template <class E>
concept NumberExpression = InVariables<E> && std::remove_cvref_t<E>::is_number;

template <NumberExpression E>
auto as_summand(const E& e) {
  return called(linear(decltype(e.zero())::Ones(1)), e);
}

}  // namespace detail

/// A tuple of unknowns, with the shapes of these vectors, matrices, arrays or numbers. A solve that is given no other
/// start begins at their values. Its x holds the entries of all in turn, and `result[variable]` reads one.
template <detail::VariableValue... Values>
  requires(sizeof...(Values) > 0)
auto variables(const Values&... values) {
  using namespace detail;
  using Scalar = decltype(entry_among<Values...>());
  const auto all = std::make_shared<Declared<Scalar>>();
  return [&]<std::size_t... I>(std::index_sequence<I...> /*numbers*/) {
    return std::tuple{declare<I, Arithmetic<Values>>(all, as_value<Scalar>(values))...};
  }(std::index_sequence_for<Values...>{});
}

/// g(expression), also for a type of the user's that cannot be called.
template <Formula G, detail::InVariables E>
  requires(!AnyLinearOperator<G>)
auto compose(G&& g, const E& argument) {
  return detail::called(detail::own(std::forward<G>(g)), argument);
}

/// K times an expression.
template <AnyLinearOperator Operator, detail::InVariables E>
auto compose(Operator&& K, E argument) {
  using namespace detail;
  auto outer = own(std::forward<Operator>(K));
  static_assert(!Present<decltype(E::r)> || !(borrows<decltype(outer)> || borrows<decltype(E::r)>),
                "K (x - r) computes K r once, so neither K nor r can be borrowed");
  auto shift = combined_shift(outer, None{}, std::move(argument.r));
  auto product = affine_expr<false>(compose(std::move(outer), std::move(argument.L)), std::move(shift));
  product.zero();  // checks the sizes
  return product;
}

template <AnyLinearOperator Operator, detail::InVariables E>
auto operator*(Operator&& K, E argument) {
  return compose(std::forward<Operator>(K), std::move(argument));
}

/// An expression times an Eigen matrix. A number scales the matrix.
template <detail::InVariables E, detail::EigenObject Matrix>
  requires(!detail::EigenPermutation<Matrix>)
auto operator*(const E& e, const Matrix& matrix) {
  using namespace detail;
  const auto M = own(matrix);
  using Dense = Eigen::Matrix<typename Matrix::Scalar, Eigen::Dynamic, DenseColumn<Matrix> ? 1 : Eigen::Dynamic>;
  if constexpr (E::is_number) {
    const Extent extent{M.rows(), M.cols()};
    const Strides in_order{0, 1, M.rows()};
    return compose(Rearrangement<Dense>{extent, in_order, in_order, extent}, compose(Dense(M).reshaped(), e));
  } else {
    const auto like = e.zero();
    require(like.cols() == M.rows(), "an expression of size ", like.rows(), 'x', like.cols(),
            " cannot be multiplied by a matrix of size ", M.rows(), 'x', M.cols());
    const auto transposed = compose(M.transpose(), e.transpose());
    if constexpr (DenseColumn<Matrix>)
      return transposed.head(like.rows());
    else
      return transposed.transpose();
  }
}

template <detail::Arithmetic Number, detail::InVariables E>
auto operator*(Number factor, E e) {
  using namespace detail;
  auto shift = shift_sum(e.zero(), static_cast<double>(factor), e.r, 0, None{});
  return affine_expr<E::is_number>(e.L.with_tree(factor * std::move(e.L.L)), std::move(shift));
}

template <detail::InVariables E, detail::Arithmetic Number>
auto operator*(E e, Number factor) {
  return factor * std::move(e);
}

template <detail::InVariables E, detail::Arithmetic Number>
auto operator/(E e, Number divisor) {
  return detail::reciprocal_of_divisor(static_cast<double>(divisor)) * std::move(e);
}

template <detail::InVariables E>
auto operator-(E e) {
  return -1 * std::move(e);
}

template <detail::InVariables Left, detail::InVariables Right>
auto operator+(Left left, Right right) {
  using namespace detail;
  if constexpr (Left::is_number && !Right::is_number) {
    return std::move(right) + std::move(left);
  } else if constexpr (!Left::is_number && Right::is_number) {
    auto spread = broadcast(std::move(right), left.zero());
    return std::move(left) + std::move(spread);
  } else {
    require(left.L.declared == right.L.declared, "all variables of an expression must come from one call of variables");
    require_same_range(left.zero(), right.zero());
    auto shift = shift_sum(left.zero(), 1, left.r, 1, right.r);
    return affine_expr<Left::is_number>(left.L.with_tree(std::move(left.L.L) + std::move(right.L.L)), std::move(shift));
  }
}

template <detail::InVariables Left, detail::InVariables Right>
auto operator-(Left left, Right right) {
  return std::move(left) + -std::move(right);
}

/// An expression minus a vector, or minus a number in every entry.
template <detail::InVariables E, class Data>
  requires detail::VectorArgument<Data> || detail::Arithmetic<Data>
auto operator-(E e, Data&& data) {
  using namespace detail;
  if constexpr (Arithmetic<Data>) {
    auto all = e.zero();
    all.setConstant(static_cast<RealOf<decltype(all)>>(data));
    require(all_finite(all), "the constant of an expression must be finite, but is ", data);
    auto shift = shift_sum(e.zero(), 1, e.r, 1, all);
    return affine_expr<E::is_number>(std::move(e.L), std::move(shift));
  } else {
    auto r = own(std::forward<Data>(data));
    if constexpr (E::is_number) {
      auto spread = broadcast(std::move(e), zero_like(unwrap(r)));
      return std::move(spread) - std::move(r);
    } else {
      require_fits("the constant of an expression", unwrap(r), e.zero());
      if constexpr (Present<decltype(E::r)>) {
        auto shift = shift_sum(e.zero(), 1, e.r, 1, r);
        return affine_expr<false>(std::move(e.L), std::move(shift));
      } else {
        return affine_expr<false>(std::move(e.L), std::move(r));
      }
    }
  }
}

template <detail::InVariables E, class Data>
  requires detail::VectorArgument<Data> || detail::Arithmetic<Data>
auto operator+(E e, Data&& data) {
  using namespace detail;
  if constexpr (Arithmetic<Data>) {
    return std::move(e) - -static_cast<double>(data);
  } else {
    const auto r = own(std::forward<Data>(data));
    require(all_finite(unwrap(r)), "the constant of an expression has a non-finite entry");
    return std::move(e) - shift_sum(zero_like(unwrap(r)), -1, r, 0, None{});
  }
}

template <class Data, detail::InVariables E>
  requires detail::VectorArgument<Data> || detail::Arithmetic<Data>
auto operator+(Data&& data, E e) {
  return std::move(e) + std::forward<Data>(data);
}

template <class Data, detail::InVariables E>
  requires detail::VectorArgument<Data> || detail::Arithmetic<Data>
auto operator-(Data&& data, E e) {
  return -std::move(e) + std::forward<Data>(data);
}

// An expression of one number is a linear function.

template <Formula F, detail::NumberExpression E>
auto operator+(F&& f, const E& e) {
  return std::forward<F>(f) + detail::as_summand(e);
}

template <detail::NumberExpression E, Formula F>
auto operator+(const E& e, F&& f) {
  return detail::as_summand(e) + std::forward<F>(f);
}

template <Formula F, detail::NumberExpression E>
auto operator-(F&& f, const E& e) {
  return std::forward<F>(f) + -e;
}

template <detail::NumberExpression E, detail::AffineFormula F>
auto operator-(const E& e, F&& f) {
  return e + -std::forward<F>(f);
}

template <detail::NumberExpression E>
auto minimize(const E& e) {
  return minimize(detail::as_summand(e));
}

// clang-format off
template <detail::InVariables Left, detail::InVariables Right>
void operator*(const Left&, const Right&) = delete;  // A product of variables is not affine.

template <class Left, detail::InVariables Right> requires detail::InVariables<Left> || detail::Arithmetic<Left>
void operator/(const Left&, const Right&) = delete;  // A quotient by a variable is not affine.

template <class A, class B>
  requires(detail::InVariables<A> && detail::Node<B>) || (detail::Node<A> && detail::InVariables<B>)
void operator*(const A&, const B&) = delete;  // A variable times a function is not convex: multiply by a number.

template <detail::InVariables E, Formula F> requires(!detail::AffineFormula<F>)
void operator-(const E&, const F&) = delete;  // The difference is not convex: a function can only be added.

template <Formula F, detail::InVariables E> requires(!E::is_number)
void operator-(const F&, const E&) = delete;  // An expression is no function: call one on it, such as linear(c).

template <Formula F, detail::InVariables E> requires(!E::is_number)
void operator+(const F&, const E&) = delete;  // An expression is no function: call one on it, such as linear(c).

template <detail::InVariables E, Formula F> requires(!E::is_number)
void operator+(const E&, const F&) = delete;  // An expression is no function: call one on it, such as linear(c).

template <detail::InVariables E> requires(!E::is_number)
void minimize(const E&) = delete;  // An expression is no function: call one on it, such as linear(c).
// clang-format on

namespace detail {
using opsplit::compose;  // so that argument-dependent lookup finds them for the library's own types
using opsplit::operator+;
using opsplit::operator-;
using opsplit::operator*;
using opsplit::operator/;
}  // namespace detail
}  // namespace opsplit
