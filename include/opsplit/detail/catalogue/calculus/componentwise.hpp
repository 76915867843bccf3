#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/calculus/rule.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/catalogue/epigraph.hpp"
#include "opsplit/functions/zero.hpp"

// f1(x1) + f2(x2) + ..., or (A1 x1, A2 x2, ...)

namespace opsplit::detail {

/// `Layout` holds parts of the types F and says which piece of a vector each gets. It has `can<X>`, `domain()`,
/// `covers_all`, `for_each_part(visit)`, `count(x)`, and `for_each(visit, x, out...)`, which calls
/// visit(part, piece of x, piece of out...). `for_each_placed(visit, x)` calls visit(part, piece, its first entry), and
/// `has_epigraph<X>` says whether all parts have one.
template <class Layout, class... F>
class Componentwise : public Rule<Componentwise<Layout, F...>> {
  static constexpr bool all_prox = (roles<F>.prox && ...);
  static constexpr bool all_gradient = (roles<F>.gradient && ...);

 public:
  using OpsplitLayout = Layout;
  static constexpr Roles opsplit_roles{.prox = all_prox,
                                       .resolvent = !all_prox && (roles<F>.backward() && ...),
                                       .gradient = all_gradient,
                                       .evaluate = !all_gradient && (roles<F>.forward() && ...)};
  static_assert(opsplit_roles.backward() || opsplit_roles.forward(),
                "either all parts need a prox or resolvent, or all need a gradient or evaluate");
  // The zero function is the indicator of the whole space.
  static constexpr bool is_indicator = ((Indicator<F> || std::same_as<F, Zero>) && ...);
  static constexpr bool is_cone = ((ConeIndicator<F> || std::same_as<F, Zero>) && ...);
  static constexpr bool has_constant = (HasConstant<F> && ...);
  static constexpr bool is_cocoercive = (DeclaredCocoercive<F> && ...);
  template <class X>
  static constexpr Abilities can = Layout::template can<X>;

  explicit Componentwise(Layout layout) : layout_(std::move(layout)) {}

  template <bool Inverse>
  void resolve(const auto& step, const auto& x, auto& out, Accumulator tolerance) const {
    if (tolerance > 0) tolerance /= std::sqrt(static_cast<Accumulator>(layout_.count(x)));
    layout_.for_each(
        [&](const auto& f, const auto& from, auto& to) { resolve_part<Inverse>(f, step, from, to, tolerance); }, x,
        out);
  }

  template <class V>
    requires(RealEntries<V> && can<V>.resolve) || (Layout::template has_derivative<V>)
  void prox_derivative(const EntrySteps& step, const V& x, EntrySink& visit) const {
    const auto list = [&](const auto& f, const auto& piece, Index first) {
      visit.at(first, first, [&] {
        list_prox_derivative(f, false, step, piece, visit);
        return true;
      });
    };
    layout_.for_each_placed(list, x);
  }

  template <class V>
    requires(Layout::template has_epigraph<V>)
  void opsplit_epigraph(const Epigraph& at, const V& like) const {
    const auto state = [&](const auto& f, const auto& piece, Index first) {
      state_epigraph(f, at.part(first, size_of(piece)), piece);
    };
    layout_.for_each_placed(state, like);
  }

  Index opsplit_cone_size(Index /*size*/) const
    requires requires { &Layout::size; }
  {
    return cone_size_of(layout_.part, layout_.size);
  }

  void map(const auto& x, auto& out) const {
    layout_.for_each([](const auto& f, const auto& from, auto& to) { map_part(f, from, to); }, x, out);
  }

  template <bool Dual>
  Accumulator value_at(const auto& x) const {
    Accumulator total = 0;
    layout_.for_each([&](const auto& f, const auto& piece) { total += value_of_part<Dual>(f, piece); }, x);
    return total;
  }

  double constant() const {
    double largest = 0;
    layout_.for_each_part([&](const auto& f) { largest = std::max(largest, constant_of(f)); });
    return largest;
  }

  double strong_convexity() const {
    double least = Layout::covers_all ? infinity : 0;
    layout_.for_each_part([&](const auto& f) { least = std::min(least, strong_convexity_of(f)); });
    return least < infinity ? least : 0;
  }

  auto domain() const { return layout_.domain(); }

  void validate(const HilbertVector auto& x) const {
    Index index = 0;
    layout_.for_each(
        [&](const auto& f, const auto& piece) {
          with_context([&] { detail::validate(f, piece); }, "component ", index++);
        },
        x);
  }

  OPSPLIT_CALLABLE

 private:
  Layout layout_;
};

}  // namespace opsplit::detail
