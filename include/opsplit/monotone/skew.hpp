#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <tuple>
#include <utility>

#include "opsplit/detail/catalogue/calculus/operand.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/range_temporary.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/linear/norm_bound.hpp"

// S (x, y) = (L* y, -L x), the operator of the saddle function <L x, y>

namespace opsplit {
namespace detail {

template <class Operator>
struct Skew {
  using OpsplitSkew = void;

  Operator L;

  template <class X, class Y>
    requires LinearOperator<Operator, X, Y>
  void evaluate(const std::tuple<X, Y>& pair, std::tuple<X, Y>& out) const {
    const Temporary<X> x(std::get<0>(pair));
    assign(*x, -1, *x);
    members(L).apply_adjoint(std::get<1>(pair), std::get<0>(out));
    members(L).apply(as_input(x), std::get<1>(out));
  }

  template <TiledVector V>
    requires HasRowsAndCols<Operator> && LinearOperator<Operator, Eigen::VectorX<ScalarOf<V>>>
  void evaluate(const V& stacked, V& out) const {
    validate_size(stacked);
    validate_size(out);
    const Temporary<Eigen::VectorX<ScalarOf<V>>> x(members(L).cols(), 1);
    const Temporary<Eigen::VectorX<ScalarOf<V>>> y(members(L).rows(), 1);
    const auto image = temporary_like(*y);
    x->array() = -whole_tile(stacked, 1).block().head(x->size());
    y->array() = whole_tile(stacked, 1).block().tail(y->size());
    members(L).apply(as_input(x), *image);
    members(L).apply_adjoint(as_input(y), *x);
    std::ranges::copy(entries(*image), std::ranges::copy(entries(*x), entries(out).begin()).out);
  }

  template <RealEntries X, class Y>
    requires ListsEntries<Operator, X>
  bool opsplit_list_matrix(const std::tuple<X, Y>& pair, EntrySink& sink) const {
    return list_around(std::get<0>(pair), sink);
  }

  template <RealEntries V>
    requires HasRowsAndCols<Operator> && ListsEntries<Operator, Eigen::VectorX<ScalarOf<V>>>
  bool opsplit_list_matrix(const V& /*stacked*/, EntrySink& sink) const {
    return list_around(*Temporary<Eigen::VectorX<ScalarOf<V>>>(members(L).cols(), 1), sink);
  }

  double lipschitz_constant() const { return norm_bound(L); }

  auto domain() const {
    auto x = domain_zero<Evidence::sizes>(L, None{});
    if constexpr (Present<decltype(x)>)
      return std::tuple{x, range_zero(L, x)};
    else
      return None{};
  }

  template <class X, class Y>
  void validate(const std::tuple<X, Y>& pair) const {
    const auto y = range_temporary(L, std::get<0>(pair));
    validate_operator(L, std::get<0>(pair));
    require(same_shape(*y, std::get<1>(pair)), "the operator of a skew map has a range of size ", size_of(*y),
            ", but the pair's second vector has size ", size_of(std::get<1>(pair)));
  }

  void validate(const TiledVector auto& stacked) const {
    validate_size(stacked);
    validate_entries(L);
  }

  OPSPLIT_CALLABLE

 private:
  bool list_around(const auto& x, EntrySink& sink) const {
    const auto list = [&](EntrySink& to) { return list_entries(L, x, to); };
    return visit_entries(list, [&, n = size_of(x)](const MatrixEntry& a) {
      sink(a.col, n + a.row, a.real);
      sink(n + a.row, a.col, -a.real);
    });
  }

  void validate_size(const auto& stacked) const {
    require(size_of(stacked) == members(L).rows() + members(L).cols(), "the skew map of an operator of size ",
            members(L).rows(), 'x', members(L).cols(), " cannot take a vector of size ", size_of(stacked));
  }
};

}  // namespace detail

/// (x, y) -> (L* y, -L x), on pairs or on the two stacked. It is Lipschitz but not cocoercive.
template <AnyLinearOperator Operator>
auto skew(Operator&& L) {
  return detail::Skew<detail::Owned<Operator>>{detail::own(std::forward<Operator>(L))};
}

}  // namespace opsplit
