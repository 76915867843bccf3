#pragma once

#include <optional>
#include <utility>

#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/epigraph.hpp"
#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/graph/nodes.hpp"
#include "opsplit/detail/graph/resolvents.hpp"
#include "opsplit/detail/graph/stack.hpp"
#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/symbol_spectrum.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/linear/norm_bound.hpp"

// The nodes for each type of part and of vector. They borrow their parts.

namespace opsplit::detail {

template <class T>
concept SmoothPart = roles<T>.forward() && DeclaredCocoercive<T>;

/// The members of a part that a solve may call. No others are compiled, since they may not suit its vectors.
struct Uses {
  bool resolvent = false, map = false, value = false, derivative = false;
};

template <class T, class V>
concept ListsHessian = !is_conjugated<T> && requires(const Innermost<T>& f, const V& x, EntrySink& sink) {
  members(f).list_hessian(x, sink);
};

template <class T>
concept Affine = !is_conjugated<T> && requires { typename Members<Innermost<T>>::OpsplitAffine; };

template <class T, class V>
concept EntrywiseNorm = !is_conjugated<T> && TakesEntrywiseSteps<T> && !Grouped<Innermost<T>> && Tileable<V> &&
                        requires(const Innermost<T>& f, InputTile<V> tile) { members(f).dual_norm_tile(tile); };

template <class T>
consteval bool is_separable() {
  if constexpr (requires { typename Innermost<T>::OpsplitPotential; })
    return is_separable<typename Innermost<T>::OpsplitPotential>();
  else
    return TakesEntrywiseSteps<T> || requires { typename Innermost<T>::OpsplitLayout::OpsplitOnFactors; };
}

template <class T, HilbertVector V, Uses Used>
class OperatorNodeOf final : public OperatorNode {
  static constexpr bool for_newton = Used.derivative && is_real_space<V>;
  static constexpr bool is_matrix = is_real_space<V> && MatrixMap<T, V>;
  static constexpr bool has_jacobian = is_matrix || (for_newton && !is_conjugated<T> && HasJacobian<Innermost<T>, V>);
  static constexpr bool applies_jacobian = for_newton && !is_conjugated<T> && AppliesJacobian<Innermost<T>, V>;
  static constexpr bool maps =
      Used.map || (!is_conjugated<T> && MonotoneMap<Innermost<T>, V> &&
                   (has_jacobian || applies_jacobian || (for_newton && SmoothPart<T> && TakesEntrywiseSteps<T>)));
  static constexpr bool declares_derivative = !has_jacobian && HasProxDerivative<Innermost<T>, V>;
  /// A map's own differences are better than those of its resolvent.
  static constexpr bool differentiates =
      for_newton && DifferentiablePart<T, V> && (declares_derivative || !maps || Used.resolvent) && !is_matrix;
  static constexpr bool has_epigraph = for_newton && HasEpigraph<T, V>;
  static constexpr bool resolves_entries = requires {
    requires for_newton && RealEntries<V> && TakesEntrywiseSteps<T> && !Grouped<Innermost<T>>;
    requires abilities<T, InputTile<V>>.resolve;
  };
  static constexpr bool is_barrier = requires { typename Innermost<T>::OpsplitBarrier; };
  static constexpr bool resolves = Used.resolvent || differentiates || (Quadratic<T> && MaximallyMonotone<T, V>);
  /// That of a part which iterates may take a norm estimate, which only C is worth.
  static constexpr bool reads_constant = HasConstant<T> && (maps || (SmoothPart<T> && !Inexact<Innermost<T>, V>));

 public:
  OPSPLIT_COLD explicit OperatorNodeOf(const T& part) : part_(part), inner_(innermost(part)) {
    properties = {.is_present = true,
                  .is_indicator = Indicator<T>,
                  .is_conic = ConeIndicator<T> || is_barrier,
                  .is_quadratic = Quadratic<T>,
                  .is_smooth = SmoothPart<T>,
                  .has_constant = HasConstant<T>,
                  .has_conjugate_value = HasConjugateValue<T, V>,
                  .has_resolvent = resolves,
                  .has_derivative = differentiates,
                  .has_hessian = ListsHessian<T, V>,
                  .is_affine = Affine<T>,
                  .takes_entrywise_steps = TakesEntrywiseSteps<T>,
                  .iterates = Inexact<Innermost<T>, V>,
                  .has_map = maps,
                  .is_cocoercive = DeclaredCocoercive<T>,
                  .is_grouped = Grouped<Innermost<T>>,
                  .is_l1_norm = EntrywiseNorm<T, V>,
                  .declares_derivative = declares_derivative,
                  .has_epigraph = has_epigraph,
                  .resolves_entries = resolves_entries,
                  .is_matrix = is_matrix,
                  .has_jacobian = has_jacobian,
                  .applies_jacobian = applies_jacobian,
                  .is_separable = is_separable<T>()};
    if constexpr (is_matrix && TellsSymmetry<T>) properties.is_symmetric = members(inner_).opsplit_is_symmetric();
    properties.is_cocoercive = properties.is_cocoercive || properties.is_symmetric;
    if constexpr (Wrapper<T>) {
      weights_ = weights_of<Coefficient>(part, false);
      inverse_weights_ = weights_of<Coefficient>(part, true);
      is_conjugated_ = is_conjugated<T>;
    }
  }

  void list_derivative([[maybe_unused]] bool inverse, [[maybe_unused]] const EntrySteps& step,
                       [[maybe_unused]] VectorRef u, [[maybe_unused]] EntrySink& sink) const override {
    if constexpr (differentiates) list_prox_derivative(part_, inverse, step, u.as<V>(), sink);
  }

  double resolve_entry([[maybe_unused]] bool inverse, [[maybe_unused]] Index i, [[maybe_unused]] double step,
                       double u) const override {
    if constexpr (resolves_entries) {
      // With room for a register, or GCC warns of the vector loop that a tile of one entry never enters.
      std::array<RealOf<V>, 3 + 64 / sizeof(RealOf<V>)> numbers{static_cast<RealOf<V>>(step),
                                                                static_cast<RealOf<V>>(u)};
      const InputTile<V> from(&numbers[1], {.origin = i}, 1, i, 1);
      const OutputTile<V> to(&numbers[2], {.origin = i}, 1, i, 1);
      inverse ? resolve_part<true>(part_, numbers[0], from, to) : resolve_part<false>(part_, numbers[0], from, to);
      u = static_cast<double>(numbers[2]);
    }
    return u;
  }

  bool list_jacobian([[maybe_unused]] VectorRef x, [[maybe_unused]] EntrySink& sink) const override {
    if constexpr (has_jacobian) return detail::list_jacobian(part_, std::as_const(x.as<V>()), sink);
    return false;
  }

  void apply_jacobian([[maybe_unused]] VectorRef x, [[maybe_unused]] VectorRef direction,
                      [[maybe_unused]] VectorRef out) const override {
    if constexpr (applies_jacobian) {
      members(inner_).apply_jacobian(std::as_const(x.as<V>()), std::as_const(direction.as<V>()), out.as<V>());
      out.axpby(0, x, weights_.value());
    }
  }

  void state_epigraph([[maybe_unused]] const Epigraph& at, [[maybe_unused]] VectorRef like) const override {
    if constexpr (has_epigraph) detail::state_epigraph(part_, at, std::as_const(like.as<V>()));
  }

  Index cone_size(Index size) const override { return Indicator<T> || is_barrier ? cone_size_of(part_, size) : 1; }

  bool list_hessian([[maybe_unused]] VectorRef x, [[maybe_unused]] EntrySink& sink) const override {
    if constexpr (ListsHessian<T, V>)
      return sink.times(weights_.value(), [&] { return members(inner_).list_hessian(x.as<V>(), sink); });
    else
      return false;
  }

  double constant() const override {
    if constexpr (reads_constant)
      return constant_of(part_);
    else
      return 0;
  }
  double strong_convexity() const override { return strong_convexity_of(part_); }
  void validate(VectorRef x) const override { detail::validate(part_, std::as_const(x.as<V>())); }

 private:
  VectorExpr inner_resolvent(bool inverse, const Step& step, const VectorExpr& u) const override {
    if constexpr (resolves)
      return inverse ? inverse_resolved(inner_, step, Recorded<V>(u)) : resolved(inner_, step, Recorded<V>(u));
    else
      fail("this part was lowered without its resolvent");
  }

  VectorExpr inner_map(const VectorExpr& x) const override {
    if constexpr (maps)
      return mapped(inner_, Recorded<V>(x));
    else
      fail("this part was lowered without its gradient");
  }

  Coefficient inner_value(bool conjugate, const VectorExpr& x) const override {
    if constexpr (Used.value)
      return conjugate ? conjugate_value_of(inner_, x) : value_of(inner_, x);
    else
      return not_a_number;
  }

  static Coefficient value_of(const Innermost<T>& f, const Recorded<V>& x) {
    if constexpr (requires { members(f).record_value(x); })
      return members(f).record_value(x);
    else if constexpr (requires(InputTile<V> tile) { members(f).value_tile(tile); })
      return reduce_tiles(x, separable_tiling(f, x.like()), Fold::sum,
                          [&f](const InputTile<V>& tile) { return members(f).value_tile(tile); });
    else if constexpr (HasValue<Innermost<T>, V>)
      return reduce_whole(x, [&f](const void* all) { return members(f).value(*static_cast<const V*>(all)); });
    else
      return not_a_number;
  }

  static Coefficient conjugate_value_of(const Innermost<T>& f, const Recorded<V>& p) {
    if constexpr (requires { members(f).record_conjugate_value(p); })
      return members(f).record_conjugate_value(p);
    else if constexpr (requires(InputTile<V> tile) { members(f).conjugate_value_tile(tile); })
      return reduce_tiles(p, separable_tiling(f, p.like()), Fold::sum,
                          [&f](const InputTile<V>& tile) { return members(f).conjugate_value_tile(tile); });
    else if constexpr (HasConjugateValue<Innermost<T>, V>)
      return reduce_whole(p, [&f](const void* all) { return members(f).conjugate_value(*static_cast<const V*>(all)); });
    else
      return not_a_number;
  }

  Coefficient inner_dual_norm([[maybe_unused]] const VectorExpr& p) const override {
    [[maybe_unused]] const Innermost<T>& f = inner_;
    if constexpr (!Used.value || is_conjugated<T>)
      return 0;
    else if constexpr (requires(InputTile<V> tile) { members(f).dual_norm_tile(tile); })
      return reduce_tiles(p, separable_tiling(f, p.space().as<V>()), Fold::maximum,
                          [&f](const InputTile<V>& tile) { return members(f).dual_norm_tile(tile); });
    else if constexpr (HasDualNorm<Innermost<T>, V>)
      return reduce_whole(p, [&f](const void* all) { return members(f).dual_norm(*static_cast<const V*>(all)); });
    else
      return 0;
  }

  const T& part_;
  const Innermost<T>& inner_;
};

template <class L, HilbertVector X, HilbertVector Y>
class LinearLeaf final : public LinearNode {
  static constexpr bool can_filter =
      requires(const L& op, const Recorded<X>& x, const List<double>& gains) { op.opsplit_record_filter(x, gains); };

 public:
  LinearLeaf(const L& op, const X& from, const Y& to, bool is_borrowed)
      : LinearNode(Kind::leaf, erased(from), erased(to)), op_(op) {
    has_norm_bound = HasNormBound<L>;
    is_combination = has_loose_bound = detail::is_combination<L>;
    lists_entries = ListsEntries<L, X>;
    is_isometry = requires { typename Members<L>::OpsplitIsometry; };
    is_on_grid = GridOperator<L>;
    acts_on_columns = EigenMatrix<L>;
    filters = can_filter;
    is_sampling = lists_entries && requires { typename Members<L>::OpsplitSampling; };
    may_change = is_borrowed || borrows<L> || !(is_on_grid || lists_entries);
    if constexpr (TiledLinearOperator<L, X, Y>) tiling = members(op).tiling();
  }

  VectorExpr apply(const VectorExpr& x) const override { return applied(op_, Recorded<X>(x), range.as<Y>()); }
  VectorExpr apply_adjoint(const VectorExpr& y) const override {
    return adjoint_applied(op_, Recorded<Y>(y), domain.as<X>());
  }

  VectorExpr apply_filter(const VectorExpr& x, [[maybe_unused]] const List<double>& gains) const override {
    if constexpr (can_filter) return op_.opsplit_record_filter(Recorded<X>(x), gains);
    return x;
  }

  void validate() const override {
    validate_operator(op_, domain.as<X>());
    if constexpr (EigenMatrix<L>)
      require(members(op_).rows() == range.as<Y>().rows(), "the matrix had ", range.as<Y>().rows(),
              " rows and now has ", members(op_).rows());
  }

  double norm_bound() const override {
    if constexpr (HasNormBound<L>)
      return declared_norm(op_);
    else
      return infinity;
  }

  bool list_entries([[maybe_unused]] EntrySink& sink) const override {
    if constexpr (ListsEntries<L, X>)
      return detail::list_entries(op_, domain.as<X>(), sink);
    else
      return has_stack && list_blocks(*this, sink);
  }

  bool read_symbol([[maybe_unused]] Symbol& symbol) const override {
    if constexpr (HasSymbol<L>) {
      std::optional<Symbol> own = members(op_).opsplit_symbol();
      if (own) symbol = std::move(*own);
      return own.has_value();
    } else if constexpr (HasSpectrum<L>) {
      std::optional<Spectrum> own = members(op_).normal_spectrum();
      if (own) symbol = symbol_of(std::move(*own), size_of(domain.as<X>()));
      return own.has_value();
    } else {
      return false;
    }
  }

 private:
  const L& op_;
};

}  // namespace opsplit::detail
