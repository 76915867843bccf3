#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <span>
#include <utility>

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/plan/windows.hpp"

namespace opsplit::detail {

/// f1(x1) + f2(x2) + ..., where each x is one variable, and the others are free. Each part keeps its own node, and with
/// it its tiles.
class SeparableNode final : public OperatorNode {
 public:
  using Part = OnVariable;

  /// The sum as an operator on the x of `graph`, which keeps it. A part on all of x stands for itself.
  OPSPLIT_COLD static const OperatorNode& of(ProblemGraph& graph, List<Part> parts, bool is_forward = false) {
    const VectorRef x = graph.blocks[0].space;
    if (parts[0].space.type == x.type && parts[0].size() == x.entries().size) return *parts[0].node;
    for (std::size_t i = 1; i < parts.size(); ++i)
      for (std::size_t j = i; j > 0 && parts[j].first < parts[j - 1].first; --j) std::swap(parts[j], parts[j - 1]);
    auto& sum = graph.parts.make<SeparableNode>(parts, graph.variables.entries().size, graph.variables_grain);
    if (is_forward)
      for (bool Properties::* const property :
           {&Properties::is_smooth, &Properties::has_hessian, &Properties::has_constant, &Properties::is_cocoercive})
        sum.properties.*property = sum.all_have(property);
    return sum;
  }

  /// The parts come in the order of their variables.
  OPSPLIT_COLD SeparableNode(const List<Part>& parts, Index size, Index grain)
      : parts_(parts), size_(size), grain_(grain) {
    Index end = 0;
    for (const Part& part : parts) {
      if (part.first > end) free_.push_back({end, part.first - end});
      end = part.first + part.size();
      properties.iterates = properties.iterates || part.node->properties.iterates;
      properties.is_grouped = properties.is_grouped || part.node->properties.is_grouped;
    }
    if (end < size) free_.push_back({end, size - end});
    properties.is_present = true;
    for (bool Properties::* const property :
         {&Properties::is_indicator, &Properties::has_conjugate_value, &Properties::has_resolvent,
          &Properties::has_derivative, &Properties::takes_entrywise_steps, &Properties::has_map,
          &Properties::declares_derivative, &Properties::has_epigraph, &Properties::resolves_entries})
      properties.*property = all_have(property);
    for (std::size_t i = 0; properties.has_derivative && i < parts.size(); ++i) copies_.add_zero(parts[i].space);
  }

  std::span<const Part> parts() const override { return {parts_.begin(), parts_.size()}; }

  void list_derivative(bool inverse, const EntrySteps& step, VectorRef u, EntrySink& sink) const override {
    for (std::size_t k = 0; const Part& part : parts_) {
      const VectorRef copy = copies_.blocks()[k++];
      const Index bytes = u.type->entry_bytes;
      std::memcpy(copy.entries().data, u.entries().data + part.first * bytes,
                  static_cast<std::size_t>(part.size() * bytes));
      const EntrySteps own{step.size, step.factors != nullptr ? step.factors + part.first : nullptr, step.divides};
      sink.at(part.first, part.first, [&] {
        part.node->list_derivative(inverse, own, copy, sink);
        return true;
      });
    }
    for (const auto& [first, size] : free_)
      for (Index i = first; i < first + size; ++i) sink(i, i, inverse ? 0 : 1);
  }

  double resolve_entry(bool inverse, Index i, double step, double u) const override {
    for (const Part& part : parts_)
      if (i >= part.first && i < part.first + part.size())
        return part.node->resolve_entry(inverse, i - part.first, step, u);
    return inverse ? 0 : u;
  }

  void state_epigraph(const Epigraph& at, VectorRef /*like*/) const override {
    for (const Part& part : parts_) part.node->state_epigraph(at.part(part.first, part.size()), part.space);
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
  Storage copies_;  ///< Room for each variable, if there are derivatives.
  List<Run> free_;
  Index size_, grain_;
};

}  // namespace opsplit::detail
