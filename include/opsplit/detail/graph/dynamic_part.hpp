#pragma once

#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/detail/graph/dynamic_point.hpp"
#include "opsplit/detail/graph/infer_space.hpp"
#include "opsplit/detail/graph/lowering.hpp"

// One part of a sum without its type. It lowers to the same nodes as it does in a typed problem, so an iteration is the
// same plan.

namespace opsplit::detail {

/// What `minimize` reads from the type of a part, to sort it.
struct Sorting {
  Place place;  ///< Unless it is chosen as A.
  Claim claim;  ///< To be A.
  bool is_on_variable = false;
  bool is_named = false;
};

/// Is never changed, so that formulas and problems can share it.
template <class V>
class DynamicPart {
 public:
  using Pointer = std::shared_ptr<const DynamicPart>;

  virtual ~DynamicPart() = default;

  /// A multiple, with a copy of the data.
  virtual Pointer multiple(const Weight& weight, bool is_borrowed) const = 0;
  /// A zero of the space of x, if such evidence tells.
  virtual std::optional<V> space(Evidence allowed) const = 0;
  virtual Communicator* ranks() const = 0;
  /// For a term. `count` numbers the terms.
  virtual DynamicTerm<V> unknowns(const V& x, std::size_t& count) const = 0;

  /// One on a variable only joins `on_variables`.
  virtual void lower_as_a(ProblemGraph& graph, List<OnVariable>& on_variables) const = 0;
  /// Into its usual place. The unknowns are those of a term.
  virtual void lower(ProblemGraph& graph, const V& x, const DynamicTerm<V>* unknowns) const = 0;

  Sorting sorting{};
  bool is_function = false;
};

template <class V>
using DynamicParts = std::vector<typename DynamicPart<V>::Pointer>;

/// A zero of type V in the shape of `like`, if there is one.
template <class V, class W>
std::optional<V> zero_shaped([[maybe_unused]] const W& like) {
  if constexpr (std::same_as<V, W>) {
    return like;
  } else {
    if constexpr (EigenPlain<V> && EigenPlain<W>) {
      const auto fits = [](Index fixed, Index size) { return fixed == Eigen::Dynamic || fixed == size; };
      if (fits(V::RowsAtCompileTime, like.rows()) && fits(V::ColsAtCompileTime, like.cols()))
        return V(V::Zero(like.rows(), like.cols()));
    }
    return std::nullopt;
  }
}

/// The vectors that stand for the spaces of a term.
template <class G, class X = G, class Y = G>
struct TermSpaces {
  const G& v;
  const X& p;
  const Y& q;
};

/// `Part` is a `Composed` whose functions have two weights for `multiple` to set: outside a borrowed one, and within
/// that a number. A weight of 1 leaves nothing in a plan.
template <class V, class Part, Place Where, bool MayBeA>
class DynamicPartOf final : public DynamicPart<V> {
  /// All that any method may ask in the places that it can take.
  static constexpr Uses used{true, Where == Place::forward,
                             only_functions<Part> || (MayBeA && Indicator<decltype(Part::outer)>), true};

 public:
  OPSPLIT_COLD DynamicPartOf(Part&& part, Sorting how) : part_(std::move(part)) {
    this->sorting = how;
    this->sorting.is_on_variable = OnOneVariable<Part>;
    this->is_function = only_functions<Part>;
  }

  OPSPLIT_COLD typename DynamicPart<V>::Pointer multiple([[maybe_unused]] const Weight& weight,
                                                         [[maybe_unused]] bool is_borrowed) const override {
    if constexpr (std::copy_constructible<Part>) {
      require(!is_borrowed || !has_borrowed_weight_, "an Expression can be multiplied by only one borrowed weight");
      auto* const copy = new DynamicPartOf(*this);
      typename DynamicPart<V>::Pointer owner(static_cast<const DynamicPart<V>*>(copy));
      copy->has_borrowed_weight_ = has_borrowed_weight_ || is_borrowed;
      scale(copy->part_.outer, weight, is_borrowed);
      return owner;
    } else {
      fail("a part that cannot be copied must get its weight before it joins an Expression");
    }
  }

  OPSPLIT_COLD std::optional<V> space(Evidence allowed) const override {
    if constexpr (is_erased_multiple<decltype(Part::outer)> && IsIdentity<decltype(Part::L)>)
      if (std::optional<V> own = innermost(part_.outer).opsplit_space()) return own;
    if (allowed == Evidence::data) return zero_shaped<V>(space_of<Evidence::data, true>(part_));
    if (allowed == Evidence::matrices) return zero_shaped<V>(space_of<Evidence::matrices, true>(part_));
    return zero_shaped<V>(space_of<Evidence::sizes, true>(part_));
  }

  Communicator* ranks() const override { return ranks_within(part_); }

  OPSPLIT_COLD DynamicTerm<V> unknowns([[maybe_unused]] const V& x,
                                       [[maybe_unused]] std::size_t& count) const override {
    DynamicTerm<V> term;
    if constexpr (Where == Place::term) {
      auto w = zero_unknowns(part_, x, count);
      term.v.emplace(std::move(w.v));
      if constexpr (HasParallelSum<Part>) {
        term.s.emplace(std::move(w.s));
        term.y.emplace(std::move(w.y));
        term.p.emplace(std::move(w.p));
        term.q.emplace(std::move(w.q));
      }
    }
    return term;
  }

  void lower_as_a([[maybe_unused]] ProblemGraph& graph,
                  [[maybe_unused]] List<OnVariable>& on_variables) const override {
    if constexpr (MayBeA && OnOneVariable<Part>)
      on_variables.push_back(lower_on_variable<used>(graph, part_));
    else if constexpr (MayBeA)
      lower_backward<V, used>(graph, part_.outer);
  }

  OPSPLIT_COLD void lower([[maybe_unused]] ProblemGraph& graph, [[maybe_unused]] const V& x,
                          [[maybe_unused]] const DynamicTerm<V>* unknowns) const override {
    if constexpr (Where == Place::forward) {
      lower_forward<used>(graph, part_, x);
    } else if constexpr (Where == Place::term) {
      using Typed = decltype(zero_unknowns(part_, x, std::declval<std::size_t&>()));
      const auto& v = unknowns->v.template as<decltype(Typed::v)>();
      if constexpr (HasParallelSum<Part>)
        lower_term<used>(
            graph, part_, x,
            TermSpaces<decltype(Typed::v), decltype(Typed::p), decltype(Typed::q)>{
                v, unknowns->p.template as<decltype(Typed::p)>(), unknowns->q.template as<decltype(Typed::q)>()});
      else
        lower_term<used>(graph, part_, x, TermSpaces<decltype(Typed::v)>{v, v, v});
    }
  }

 private:
  template <class F>
  static void scale(F& f, const Weight& weight, bool is_borrowed) {
    if constexpr (is_instance<F, ParallelSum>) {
      scale(f.first.outer, weight, is_borrowed);
      scale(f.second.outer, weight, is_borrowed);
    } else if (is_borrowed) {
      f.weight = weight;
    } else {
      f.inner.weight = Weight(weight.value() * f.inner.weight.value());
    }
  }

  Part part_;
  bool has_borrowed_weight_ = false;
};

/// Moves a function, a `Composed` or a parallel sum into the form that `DynamicPartOf` holds.
template <class T>
OPSPLIT_COLD auto with_weights(T& part) {
  if constexpr (is_instance<T, Composed>)
    return Composed<decltype(with_weights(part.outer)), decltype(T::L), decltype(T::r)>{
        with_weights(part.outer), std::move(part.L), std::move(part.r)};
  else if constexpr (is_instance<T, ParallelSum>)
    return ParallelSum<decltype(with_weights(part.first)), decltype(with_weights(part.second))>{
        with_weights(part.first), with_weights(part.second)};
  else
    return Scaled<Scaled<T>>{Weight(1), {Weight(1), std::move(part)}};
}

/// Moves one part to the end of `parts`, with this usual place.
template <class V, Place Where, bool MayBeA, class T>
OPSPLIT_COLD void add_part(DynamicParts<V>& parts, T& part, Claim claim, bool is_named) {
  if constexpr (is_instance<T, Composed>) {
    using Stored = DynamicPartOf<V, decltype(with_weights(part)), Where, MayBeA>;
    const DynamicPart<V>* const added = new Stored(with_weights(part), {Where, claim, false, is_named});
    typename DynamicPart<V>::Pointer owner(added);
    parts.push_back(std::move(owner));
  } else if constexpr (Where == Place::backward) {
    Composed whole{std::move(part), IdentityOperator{}, None{}};
    add_part<V, Where, MayBeA>(parts, whole, claim, is_named);
  } else {
    auto composed = as_composed(std::move(part));
    add_part<V, Where, MayBeA>(parts, composed, claim, is_named);
  }
}

/// The same for each part of a formula.
template <class V, class T>
OPSPLIT_COLD void add_formula(DynamicParts<V>& parts, [[maybe_unused]] T& formula) {
  if constexpr (is_instance<T, Sum>) {
    [&]<std::size_t... I, class... Parts>(Items<std::index_sequence<I...>, Parts...>& all) {
      (add_formula<V>(parts, item<I>(all)), ...);
    }(formula.parts);
  } else if constexpr (PartList<T>) {
    for (auto& each : formula) add_part<V, usual_place<T>(), false>(parts, each, {}, is_placed<T>);
  } else if constexpr (usual_place<T>() == Place::backward) {
    add_part<V, Place::backward, true>(parts, formula.part, {claim_to_backward<T>()}, true);
  } else if constexpr (is_erased_multiple<T>) {  // It goes where the function that it holds would.
    const auto [place, claim] = innermost(formula).opsplit_sorting();
    (place == Place::forward ? add_part<V, Place::forward, true, T>
                             : add_part<V, Place::term, true, T>)(parts, formula, {claim}, false);
  } else if constexpr (usual_place<T>() != Place::nowhere) {
    constexpr Claim claim = OnOneVariable<T> ? claim_on_variable<T>() : Claim{claim_to_backward<T>()};
    add_part<V, usual_place<T>(), (claim.strength > 0)>(parts, formula, claim, is_placed<T>);
  }
}

}  // namespace opsplit::detail
