#pragma once

#include <array>
#include <cstddef>
#include <functional>

#include "opsplit/concepts/function.hpp"
#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/catalogue/weights.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/matrix.hpp"

// The derivative of a prox, through weights and conjugates, and the Jacobian of a map.

namespace opsplit::detail {

template <class V>
concept RealEntries = TiledVector<V> && std::floating_point<ScalarOf<V>>;

/// Real entries, or a product of such spaces.
template <class V>
inline constexpr bool is_real_space = RealEntries<V>;

template <class... V>
inline constexpr bool is_real_space<std::tuple<V...>> = (is_real_space<V> && ...);

template <class V>
inline constexpr bool is_real_space<std::vector<V>> = is_real_space<V>;

/// A separable sum on a product space, all of whose parts have derivatives.
template <class F, class V>
concept DifferentiableOnFactors = F::OpsplitLayout::template has_derivative<V>;

/// One that declares none has it by differences.
template <class F, class V>
concept DifferentiablePart =
    DifferentiableOnFactors<Innermost<F>, V> ||
    (RealEntries<V> && (HasProxDerivative<Innermost<F>, V> || MaximallyMonotone<Innermost<F>, V>));

/// A dense derivative is listed on at most so many entries, which takes some megabytes.
inline constexpr Index most_dense_entries = 512;

/// Lists diag(d) + the sum of factors[k] g(k) g(k)*, with entry i at position(i).
template <std::size_t Rank, class Position = std::identity>
void list_low_rank(Index size, const auto& d, const std::array<double, Rank>& factors, const auto& g, EntrySink& visit,
                   const Position& position = {}) {
  const bool is_dense = size <= most_dense_entries || visit.low_rank == nullptr;
  for (Index i = 0; i < size; ++i) {
    for (Index j = is_dense ? 0 : i; j < (is_dense ? size : i + 1); ++j) {
      double entry = i == j ? d(i) : 0;
      for (std::size_t k = 0; is_dense && k < Rank; ++k) entry += factors[k] * g(k, i) * g(k, j);
      visit(position(i), position(j), entry);
    }
  }
  for (std::size_t k = 0; !is_dense && k < Rank; ++k) {
    visit.low_rank->sizes.push_back(static_cast<std::size_t>(size));
    for (Index i = 0; i < size; ++i)
      visit.low_rank->entries.push_back({visit.first_row + position(i), visit.factor * factors[k] * g(k, i), g(k, i)});
  }
}

/// Lists diag(d) + factor g g* / |g|^2, or diag(d) alone if g is zero.
void list_rank_one_update(Index size, const auto& d, double factor, const auto& g, EntrySink& visit) {
  const auto length = static_cast<double>(euclidean_norm(size, g));
  const Temporary<Eigen::VectorXd> unit(size, 1);
  for (Index i = 0; i < size; ++i) (*unit)[i] = length > 0 ? g(i) / length : 0;
  list_low_rank(size, d, std::array{factor}, [&](std::size_t /*k*/, Index i) { return (*unit)[i]; }, visit);
}

/// The slopes of resolve(x, out), which is `here` at x, as one entry moves, or as all do and each acts on itself alone.
/// The move leaves half of the digits.
template <RealEntries V>
void forward_difference(const auto& resolve, const V& x, const V& here, std::pair<Index, Index> moving,
                        double* slopes) {
  const Temporary<V> moved(x);
  const Temporary<V> there(x);
  const auto at = [](const V& y, Index i) { return static_cast<double>(entries(y).data()[i]); };
  const auto [first, end] = moving;
  const bool is_entrywise = end - first == size_of(x);
  const auto length = static_cast<double>(length_of(x));
  *moved = x;
  for (Index k = first; k < end; ++k) {
    const double unit = is_entrywise && at(x, k) != 0 ? std::abs(at(x, k)) : length;
    entries(*moved).data()[k] += static_cast<RealOf<V>>(std::sqrt(epsilon_of<V>) * (unit > 0 ? unit : 1));
  }
  resolve(*moved, *there);
  for (Index i = 0; i < size_of(x); ++i) {
    const Index k = is_entrywise ? i : first;
    slopes[i] = (at(*there, i) - at(here, i)) / (at(*moved, k) - at(x, k));
  }
}

/// The derivative of resolve(x, out), by forward differences. One that is too large to list has its eigenvalues between
/// 0 and 1, and half of the identity stands in for it.
template <RealEntries V>
void list_differences(const auto& resolve, const V& x, bool is_entrywise, bool is_symmetric, EntrySink& visit) {
  const Index size = size_of(x);
  if (!is_entrywise && size > most_dense_entries) {
    visit.is_incomplete = true;
    for (Index i = 0; i < size; ++i) visit(i, i, 0.5);
    return;
  }
  const Temporary<V> here(x);
  const Temporary<Eigen::MatrixXd> slopes(size, is_entrywise ? 1 : size);
  resolve(x, *here);
  for (Index j = 0; j < slopes->cols(); ++j)
    forward_difference(resolve, x, *here, {j, is_entrywise ? size : j + 1}, slopes->data() + j * size);
  const bool is_mirrored = is_symmetric && !is_entrywise;
  for (Index j = 0; j < slopes->cols(); ++j)
    for (Index i = 0; i < size; ++i)
      visit(i, is_entrywise ? i : j, is_mirrored ? ((*slopes)(i, j) + (*slopes)(j, i)) / 2 : (*slopes)(i, j));
}

/// Of a part that is no `Wrapper`.
template <class V, DifferentiablePart<V> F>
void list_own_derivative(const F& f, const EntrySteps& step, const V& x, EntrySink& visit) {
  if constexpr (HasProxDerivative<F, V> || DifferentiableOnFactors<F, V>) {
    members(f).prox_derivative(step, x, visit);
  } else if constexpr (TakesEntrywiseSteps<F> && ResolvesTiles<F, V, ResolventOnTile> && !Grouped<F>) {
    const Temporary<Eigen::VectorX<RealOf<V>>> steps(size_of(x), 1);
    for (Index i = 0; i < size_of(x); ++i) (*steps)[i] = static_cast<RealOf<V>>(step(i));
    const auto resolve = [&](const V& from, V& to) {
      ResolventOnTile{}(members(f), steps->array(), whole_tile(from, 1), whole_tile(to, 1));
    };
    list_differences(resolve, x, true, true, visit);
  } else {
    list_differences([&](const V& from, V& to) { call_resolvent(f, step(0), from, to); }, x, false, roles<F>.prox,
                     visit);
  }
}

/// Lists the derivative at x of the prox of f, or of its conjugate if `inverse`. By Moreau's identity that of the
/// conjugate is Id - (the derivative of prox[f / step] at x / step).
template <class V, DifferentiablePart<V> F>
void list_prox_derivative(const F& f, bool inverse, EntrySteps step, const V& x, EntrySink& visit) {
  const auto weights = weights_of<double>(f, inverse);
  const bool is_complement = inverse != is_conjugated<F>;
  const Index size = size_of(x);
  if (weights.result == 0) return;
  for (Index i = 0; i < size && (is_complement || weights.step == 0); ++i) visit(i, i, 1);
  if (weights.step == 0) return;

  step.size *= weights.step;
  if (is_complement) step = {1 / step.size, step.factors, !step.divides};
  const Temporary<V> u(x);
  const auto factor = [&](Index i) { return static_cast<RealOf<V>>(weights.argument * (is_complement ? step(i) : 1)); };
  if constexpr (TiledVector<V>)
    for (Index i = 0; auto& entry : entries(*u)) entry *= factor(i++);
  else
    axpby(0, x, factor(0), *u);
  visit.times(is_complement ? -1 : 1, [&] {
    list_own_derivative(innermost(f), step, std::as_const(*u), visit);
    return true;
  });
}

/// An affine map lists its matrix with `opsplit_list_matrix(x, sink)`.
template <class C, class V>
concept MatrixMap = !is_conjugated<C> && requires(const Innermost<C>& c, const V& x, EntrySink& sink) {
  members(c).opsplit_list_matrix(x, sink);
};

template <class C>
concept TellsSymmetry = !is_conjugated<C> && requires(const Innermost<C>& c) { members(c).opsplit_is_symmetric(); };

/// That matrix, or the Jacobian at x of a map that has one. False if it cannot be listed.
template <class V, class C>
  requires MatrixMap<C, V> || HasJacobian<Innermost<C>, V>
bool list_jacobian(const C& c, const V& x, EntrySink& sink) {
  return sink.times(weights_of<double>(c, false).value, [&] {
    if constexpr (MatrixMap<C, V>) {
      return members(innermost(c)).opsplit_list_matrix(x, sink);
    } else {
      const auto J = members(innermost(c)).jacobian(x).eval();
      require(J.rows() == size_of(x) && J.cols() == size_of(x), "a Jacobian has size ", J.rows(), 'x', J.cols(),
              " on a vector of size ", size_of(x));
      for_each_entry(J, [&](Index row, Index col, auto entry) { sink(row, col, static_cast<double>(entry)); });
      return true;
    }
  });
}

}  // namespace opsplit::detail
