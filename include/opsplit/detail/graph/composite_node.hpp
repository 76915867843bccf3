#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/plan/windows.hpp"

namespace opsplit::detail {

/// Any node of an operator's tree but a leaf. Variables are read and written as windows, so that an expression in them
/// fuses as the operators within it do.
class CompositeNode final : public LinearNode {
 public:
  // Each of these gives a node that `owner` keeps. They leave out factors that are the identity.

  OPSPLIT_COLD static const LinearNode& identity(Arena& owner, VectorRef space) {
    return owner.make<CompositeNode>(Kind::identity, space, space);
  }

  OPSPLIT_COLD static const LinearNode& variable(Arena& owner, VectorRef x, VectorRef space, Index first, Index grain) {
    if (space.type == x.type && space.entries().size == x.entries().size) return identity(owner, x);
    auto& node = owner.make<CompositeNode>(Kind::variable, x, space);
    node.first_entry = first;
    node.grain = node.tiling.sites = grain;
    node.is_isometry = false;
    node.variables_.push_back(first);
    return node;
  }

  /// A `promised` bound on its norm, if given, stands for that of the operand.
  OPSPLIT_COLD static const LinearNode& multiple(Arena& owner, const Coefficient& factor, const LinearNode& L,
                                                 bool is_borrowed = false, const double* promised = nullptr) {
    auto& node = owner.make<CompositeNode>(Kind::multiple, L.domain, L.range, &L);
    node.factor = factor;
    node.may_change = L.may_change || is_borrowed;
    node.is_isometry = L.is_isometry && (factor.is_constant(1) || factor.is_constant(-1));
    node.promised_ = promised;
    node.has_norm_bound = L.has_norm_bound || promised != nullptr;
    node.has_loose_bound = L.has_loose_bound && promised == nullptr;
    return node;
  }

  OPSPLIT_COLD static const LinearNode& adjoint(Arena& owner, const LinearNode& L) {
    auto& node = owner.make<CompositeNode>(Kind::adjoint, L.range, L.domain, &L);
    node.is_isometry = L.is_isometry && real_size(L.domain) == real_size(L.range);
    return node;
  }

  OPSPLIT_COLD static const LinearNode& sum(Arena& owner, const LinearNode& K, const LinearNode& L) {
    auto& node = owner.make<CompositeNode>(Kind::sum, K.domain, K.range, &K, &L);
    node.is_isometry = false;
    node.tiling.reach = std::max(K.tiling.reach, L.tiling.reach);
    // Operators on different variables lie side by side, as the blocks of one matrix.
    if (node.grain == 0 || node.variables_.size() < variables_of(K).size() + variables_of(L).size())
      node.is_combination = node.has_loose_bound = true;
    return node;
  }

  OPSPLIT_COLD static const LinearNode& product(Arena& owner, const LinearNode& K, const LinearNode& L) {
    if (K.kind == Kind::identity || L.kind == Kind::identity) return K.kind == Kind::identity ? L : K;
    auto& node = owner.make<CompositeNode>(Kind::product, L.domain, K.range, &K, &L);
    node.tiling.reach = K.tiling.reach + L.tiling.reach;
    if (!only_picks(L)) node.is_combination = true;
    if (!only_picks(L) && !K.is_isometry) node.has_loose_bound = true;
    return node;
  }

  /// Whether L is a multiple of a variable or of the identity.
  static bool only_picks(const LinearNode& L) {
    return L.kind == Kind::multiple ? only_picks(*L.left) : L.kind == Kind::variable || L.kind == Kind::identity;
  }

  /// The number of reals in a vector of a space with entries, and otherwise 0.
  static Index real_size(VectorRef space) { return space.entries().size * space.type->reals_per_entry; }

  OPSPLIT_COLD CompositeNode(Kind of_kind, VectorRef from, VectorRef to, const LinearNode* first = nullptr,
                             const LinearNode* second = nullptr)
      : LinearNode(of_kind, from, to) {
    left = first;
    right = second;
    is_isometry = true;
    lists_entries = has_entries(from) && has_entries(to);
    bool has_sites = false;
    for (const LinearNode* operand : {first, second}) {
      if (operand == nullptr) continue;
      has_norm_bound = has_norm_bound && operand->has_norm_bound;
      has_loose_bound = has_loose_bound || operand->has_loose_bound;
      may_change = may_change || operand->may_change;
      lists_entries = lists_entries && operand->lists_entries;
      is_combination = is_combination || operand->is_combination;
      is_isometry = is_isometry && operand->is_isometry;
      is_on_grid = is_on_grid || operand->is_on_grid;
      has_stack = has_stack || operand->has_stack;
      filters = filters || operand->filters;
      acts_on_columns = acts_on_columns && operand->acts_on_columns;
      grain = std::max(grain, operand->grain);
      for (const Index variable : variables_of(*operand))
        if (!variables_.contains(variable)) variables_.push_back(variable);
      if (only_picks(*operand) && operand->grain == 0 && second != nullptr) continue;  // it suits any tiling
      tiling = !has_sites || tiling.sites == operand->tiling.sites ? operand->tiling : Tiling{};
      has_sites = true;
    }
  }

  OPSPLIT_COLD VectorExpr apply(const VectorExpr& x) const override {
    if (grain > 0 && kind != Kind::product && range.is_tileable()) {
      WindowSum sum(x.plan(), range, grain);
      add_image(*this, 1, x, sum);
      return sum.sum();
    }
    return act(x, false);
  }

  OPSPLIT_COLD VectorExpr apply_adjoint(const VectorExpr& y) const override {
    if (grain == 0) return act(y, true);
    WindowSum sum(y.plan(), domain, grain);
    add_adjoint(*this, y, sum);
    return sum.sum();
  }

  void validate() const override {
    for (const LinearNode* operand : {right, left})
      if (operand != nullptr) operand->validate();
  }

  /// On variables, the root of the sum of the squared bounds on each.
  double norm_bound() const override {
    if (promised_ != nullptr) {
      require(*promised_ >= 0 && *promised_ < infinity, "a norm bound must be finite and not negative, but is ",
              *promised_);
      return *promised_;
    }
    if (grain == 0 || kind == Kind::variable) return combined([](const LinearNode& L) { return L.norm_bound(); });
    double total = 0;
    for (const Index variable : variables_) total = std::hypot(total, bound_on(*this, variable));
    return rounded_up(total);
  }

  bool list_entries(EntrySink& sink) const override {
    const auto of_left = [this](EntrySink& to) { return left->list_entries(to); };
    switch (kind) {
      case Kind::multiple:
        return sink.times(factor(), [&] { return of_left(sink); });
      case Kind::sum:
        return of_left(sink) && right->list_entries(sink);
      case Kind::adjoint: {
        sink.is_adjoint = !sink.is_adjoint;
        const bool is_listed = of_left(sink);
        sink.is_adjoint = !sink.is_adjoint;
        return is_listed;
      }
      case Kind::product:
        if (only_picks(*right)) return list_on(*right, sink);
        return list_product(
            of_left, [this](EntrySink& to) { return right->list_entries(to); },
            static_cast<Index>(total_entries(right->range)), {}, sink);
      default:
        for (Index i = 0, size = static_cast<Index>(total_entries(range)); i < size; ++i) sink(i, first_entry + i, 1);
        return true;
    }
  }

 private:
  static List<Index> variables_of(const LinearNode& L) {
    return L.kind == Kind::leaf ? List<Index>() : static_cast<const CompositeNode&>(L).variables_;
  }

  /// The operator, or its adjoint, by its formula.
  OPSPLIT_COLD VectorExpr act(const VectorExpr& x, bool is_adjoint) const {
    const auto by = [](const LinearNode* L, const VectorExpr& at, bool back) {
      return back ? L->apply_adjoint(at) : L->apply(at);
    };
    if (kind == Kind::identity) return x;
    if (kind == Kind::multiple) return factor * by(left, x, is_adjoint);
    if (kind == Kind::adjoint) return by(left, x, !is_adjoint);
    if (kind == Kind::product) return is_adjoint ? by(right, by(left, x, true), true) : left->apply(right->apply(x));
    const VectorExpr shared = materialize(x);
    const VectorExpr first = by(left, shared, is_adjoint);
    return first + by(right, shared, is_adjoint);
  }

  OPSPLIT_COLD static void add_image(const LinearNode& L, const Coefficient& times, const VectorExpr& x,
                                     WindowSum& sum) {
    if (L.kind == Kind::variable) {
      sum.add(times * x, L.first_entry, 0, L.range.entries().size);
    } else if (L.kind == Kind::multiple || L.kind == Kind::sum) {
      add_image(*L.left, times * L.factor, x, sum);
      if (L.right != nullptr) add_image(*L.right, times, x, sum);
    } else {
      sum.add(times * L.apply(x));
    }
  }

  OPSPLIT_COLD static void add_adjoint(const LinearNode& L, const VectorExpr& y, WindowSum& sum) {
    const bool is_multiple = y.summands().size() == 1;
    if (L.kind == Kind::variable) {
      sum.add(y, 0, L.first_entry, L.range.entries().size);
    } else if (L.kind == Kind::multiple) {
      add_adjoint(*L.left, L.factor * y, sum);
    } else if (L.kind == Kind::sum) {
      const VectorExpr shared = is_multiple ? y : materialize(y);
      add_adjoint(*L.left, shared, sum);
      add_adjoint(*L.right, shared, sum);
    } else if (is_multiple) {  // A factor is applied afterwards, where it costs no loop.
      const auto& [buffer, coefficient] = y.summands()[0];
      add_adjoint(*L.right, coefficient * L.left->apply_adjoint({y.plan(), *buffer}), sum);
    } else {
      add_adjoint(*L.right, L.left->apply_adjoint(y), sum);
    }
  }

  /// A bound on the norm from those of the operands.
  double combined(FunctionRef<double(const LinearNode&)> bound) const {
    if (left == nullptr) return 1;
    if (kind == Kind::sum) return bound(*left) + bound(*right);
    return std::abs(factor()) * bound(*left) * (right != nullptr ? bound(*right) : 1);
  }

  static double bound_on(const LinearNode& L, Index variable) {
    if (L.grain == 0) return L.norm_bound();
    if (L.kind == Kind::variable) return L.first_entry == variable ? 1 : 0;
    return static_cast<const CompositeNode&>(L).combined([&](const LinearNode& K) { return bound_on(K, variable); });
  }

  /// The entries of `left`, in the columns that `picks` takes.
  bool list_on(const LinearNode& picks, EntrySink& sink) const {
    if (picks.kind == Kind::multiple) return sink.times(picks.factor(), [&] { return list_on(*picks.left, sink); });
    return sink.at(0, picks.first_entry, [&] { return left->list_entries(sink); });
  }

  List<Index> variables_;  ///< The first entry of each that it reads.
  const double* promised_ = nullptr;
};

}  // namespace opsplit::detail
