#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "opsplit/detail/graph/nodes.hpp"
#include "opsplit/detail/plan/windows.hpp"

namespace opsplit::detail {

/// f1(x1) + f2(x2) + ..., where each x is one variable, and the others are free. Each part keeps its own node, and with
/// it its tiles.
class SeparableNode final : public OperatorNode {
 public:
  struct Part {
    const OperatorNode* node;
    Index first;
    VectorRef space;
    VectorRef copy;  ///< Room for its variable, if it has derivatives.

    Index size() const { return space.entries().size; }
  };

  /// The parts come in the order of their variables.
  OPSPLIT_COLD SeparableNode(const List<Part>& parts, Index size, Index grain)
      : parts_(parts), size_(size), grain_(grain) {
    Index end = 0;
    for (const Part& part : parts) {
      if (part.first > end) free_.push_back({end, part.first - end});
      end = part.first + part.size();
      properties.iterates = properties.iterates || part.node->properties.iterates;
    }
    if (end < size) free_.push_back({end, size - end});
    properties.is_present = true;
    for (bool Properties::* const property :
         {&Properties::is_indicator, &Properties::has_conjugate_value, &Properties::has_resolvent,
          &Properties::has_derivative, &Properties::takes_entrywise_steps})
      properties.*property = all_have(property);
  }

  /// For parts that were lowered with their gradients.
  OPSPLIT_COLD void allow_map() {
    properties.is_smooth = all_have(&Properties::is_smooth);
    properties.has_hessian = all_have(&Properties::has_hessian);
    properties.has_constant = all_have(&Properties::has_constant);
  }

  void list_derivative(bool inverse, const EntrySteps& step, VectorRef u, EntrySink& sink) const override {
    for (const Part& part : parts_) {
      const Index bytes = u.type->entry_bytes;
      std::memcpy(part.copy.entries().data, u.entries().data + part.first * bytes,
                  static_cast<std::size_t>(part.size() * bytes));
      const EntrySteps own{step.size, step.factors != nullptr ? step.factors + part.first : nullptr, step.divides};
      sink.at(part.first, part.first, [&] {
        part.node->list_derivative(inverse, own, part.copy, sink);
        return true;
      });
    }
    for (const auto& [first, size] : free_)
      for (Index i = first; i < first + size; ++i) sink(i, i, inverse ? 0 : 1);
  }

  bool list_hessian(VectorRef /*x*/, EntrySink& sink) const override {
    bool is_listed = true;
    for (const Part& part : parts_)
      is_listed =
          is_listed && sink.at(part.first, part.first, [&] { return part.node->list_hessian(part.space, sink); });
    return is_listed;
  }

  double constant() const override {
    double largest = 0;
    for (const Part& part : parts_) largest = std::max(largest, part.node->constant());
    return properties.has_constant ? largest : 0;
  }

  double strong_convexity() const override {
    double least = free_.empty() ? infinity : 0;
    for (const Part& part : parts_) least = std::min(least, part.node->strong_convexity());
    return least;
  }

  void validate(VectorRef x) const override {
    require(x.entries().size == size_, "the variables have ", size_, " entries, but x has ", x.entries().size);
    for (const Part& part : parts_) part.node->validate(part.space);
  }

 private:
  struct Run {
    Index first, size;
  };

  bool all_have(bool Properties::* property) const {
    bool all = true;
    for (const Part& part : parts_) all = all && part.node->properties.*property;
    return all;
  }

  OPSPLIT_COLD VectorExpr variable_of(const Part& part, const VectorExpr& x) const {
    WindowSum sum(x.plan(), part.space, grain_);
    sum.add(x, part.first, 0, part.size());
    return sum.sum();
  }

  OPSPLIT_COLD VectorExpr inner_resolvent(bool inverse, const Step& step, const VectorExpr& u) const override {
    WindowSum all(u.plan(), u.space(), grain_);
    for (const Part& part : parts_) {
      Step own = step;
      own.first_entry += part.first;
      const VectorExpr argument = variable_of(part, u);
      all.add(inverse ? part.node->inverse_resolvent(own, argument) : part.node->resolvent(own, argument), 0,
              part.first, part.size());
    }
    for (const auto& [first, size] : free_)
      if (!inverse) all.add(u, first, first, size);
    return all.sum();
  }

  OPSPLIT_COLD VectorExpr inner_map(const VectorExpr& x) const override {
    WindowSum all(x.plan(), x.space(), grain_);
    for (const Part& part : parts_) all.add(part.node->evaluate(variable_of(part, x)), 0, part.first, part.size());
    return all.sum();
  }

  OPSPLIT_COLD Coefficient inner_value(bool conjugate, const VectorExpr& x) const override {
    Coefficient total;
    for (const Part& part : parts_)
      total += conjugate ? part.node->conjugate_value(variable_of(part, x)) : part.node->value(variable_of(part, x));
    if (!conjugate) return total;
    WindowSum rest(x.plan(), x.space(), grain_);
    for (const auto& [first, size] : free_) rest.add(x, first, first, size);
    return total + infinity * norm_of(rest.sum());
  }

  OPSPLIT_COLD Coefficient inner_dual_norm(const VectorExpr& p) const override {
    Coefficient largest;
    for (const Part& part : parts_) largest = larger(largest, part.node->dual_norm(variable_of(part, p)));
    return largest;
  }

  List<Part> parts_;
  List<Run> free_;
  Index size_, grain_;
};

}  // namespace opsplit::detail
