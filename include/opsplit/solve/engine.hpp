#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "opsplit/detail/driver/core.hpp"
#include "opsplit/detail/graph/lowering.hpp"
#include "opsplit/detail/strategy/named.hpp"
#include "opsplit/detail/support/scratch.hpp"
#include "opsplit/solve/result.hpp"

namespace opsplit {
namespace detail {
template <class Point>
class Engine;
}

/// All that a solver needs to go on bit for bit, adapted steps included.
template <class Point>
  requires HilbertVector<decltype(Point::x)>
class SavedState {
  template <class>
  friend class detail::Engine;

 public:
  const Point& iterate() const { return iterate_; }
  Index iterations() const { return iterations_; }
  std::string_view method() const { return method_; }

 private:
  SavedState(Point iterate, Point epoch_start, const detail::Core& core)
      : iterate_(std::move(iterate)),
        epoch_start_(std::move(epoch_start)),
        checkpoint_(core.save()),
        iterations_(core.iterations()),
        method_(core.report().method),
        is_restated_(core.is_restated()) {}

  Point iterate_, epoch_start_;
  std::shared_ptr<const detail::Checkpoint> checkpoint_;
  Index iterations_;
  std::string_view method_;
  bool is_restated_;
};

namespace detail {

/// Each vector stays where it is, since plans refer to it.
template <class V>
void exchange_entries(V& a, V& b) {
  std::swap(a, b);
}

/// The typed shell of a `Core`: it has the vectors that users see, and is compiled once for each type of point. The
/// core refers to its members, so it never moves.
template <class Point>
class Engine {
  using Witness = decltype(unallocated_like<true>(std::declval<const Point&>()));

 public:
  using Result = opsplit::Result<Point, Witness>;

  OPSPLIT_COLD Engine(Point zero, Communicator* ranks)
      : iterate_(std::move(zero)),
        epoch_start_(unallocated_like<false>(iterate_)),
        trial_(unallocated_like<false>(iterate_)),
        subgradients_(unallocated_like<true>(iterate_)),
        vectors_{blocks_in(iterate_), blocks_in(epoch_start_), blocks_in(trial_), blocks_in(subgradients_)},
        graph_(vectors_.iterate[0], ranks) {
    for (std::size_t i = 0; const VectorRef& block : vectors_.epoch_start)
      block.type->allocate(block.object, vectors_.iterate[i++].object);
  }

  /// Lowers the problem, which it then refers to, and makes the core.
  template <class P, class Method>
  OPSPLIT_COLD void set_up(const P& problem, const Method& method, bool single_use) {
    using Traits = MethodTraits<Method>;
    using V = decltype(Point::x);
    Scratch scratch;
    const Scratch::Scope scope(scratch);
    constexpr bool differentiates = requires { requires Traits::differentiates; } ||
                                    requires { requires(Traits::template may_differentiate<P, V>()); };
    lower<requires { Traits::resolves_c; }, differentiates>(problem, iterate_, graph_);
    graph_.validate();
    marks_ = marks_of(problem);
    strategy_.single_use = single_use;
    add_candidates<V>(strategy_, problem, method);
    core_ = &owner_.make<Core>(graph_, vectors_, strategy_);
  }

  const ProblemGraph& graph() const { return graph_; }
  const Point& iterate() const { return iterate_; }
  Core& core() const { return *core_; }
  static bool is_restated(const SavedState<Point>& state) { return state.is_restated_; }
  SavedState<Point> save() const { return {iterate_, epoch_start_, *core_}; }

  /// Clocks differ between ranks, so only a process on its own can cut an inner iteration short.
  Deadline::Scope obey(Deadline& deadline) const {
    return Deadline::Scope(graph_.ranks == nullptr ? &deadline : nullptr);
  }

  /// From zero or the values of the variables, a vector x, a point, an earlier result with its steps, or a saved state.
  template <class Start>
  void start_from(const Start& start) {
    [[maybe_unused]] const bool has_started = std::exchange(has_started_, true);
    if constexpr (is_instance<Start, SavedState>) {
      load_point(start.epoch_start_, epoch_start_);
      load_point(start.iterate_, iterate_);
      core_->start(*start.checkpoint_);
    } else if constexpr (is_instance<Start, opsplit::Result>) {
      load_point(start, iterate_);
      core_->start(true, &start);
    } else if constexpr (is_instance<Start, opsplit::Point>) {
      load_point(start, iterate_);
      core_->start(true);
    } else {
      if constexpr (Present<Start>) require_fits("the starting point", start, iterate_.x);
      if (has_started) clear_blocks(vectors_.iterate);
      if constexpr (Present<Start>) iterate_.x = start;
      const VectorRef& declared = graph_.variables;
      const bool is_declared = !Present<Start> && declared && declared.type->length(declared.object) > 0;
      if (is_declared) vectors_.iterate[0].assign(declared);
      core_->start(Present<Start> || is_declared);
    }
  }

  template <class... Observers>
  void run(const Options& options, const Deadline& deadline, Observers&... observers) {
    ObserverListOf<Point, Observers...> list(trial_, core_->steps(), *core_, observers...);
    core_->run(options, deadline, list);
    const Deadline::Scope uninterrupted(nullptr);
    list.finish(core_->report());
  }

  /// After `run`. The trial point and its subgradients move into the result.
  Result take_result() {
    Result result{core_->report(), std::move(trial_), std::move(subgradients_), std::nullopt, marks_};
    set_direction(result);
    return result;
  }

  // A result that is used again and again. It has the vectors between runs, and the engine has them during one.

  Result empty_result() const {
    Result result{core_->report(), unallocated_like<false>(iterate_), unallocated_like<true>(iterate_), std::nullopt,
                  marks_};
    for (const VectorRef& block : blocks_in(result)) block.type->release(block.object);
    for (const VectorRef& block : blocks_in(result.witness)) block.type->release(block.object);
    return result;
  }

  void exchange_vectors(Result& result) {
    const auto exchange = [](const char* /*name*/, auto& a, auto& b) { exchange_entries(a, b); };
    for_each_vector(exchange, result, trial_);
    for_each_vector(exchange, result.witness, subgradients_);
  }

  void set_direction(Result& result) const {
    result.direction.reset();
    if (result.status != Status::infeasible && result.status != Status::unbounded) return;
    const BlockVector direction = blocks_in(result.direction.emplace(iterate_));
    for (std::size_t i = 0; i < direction.size(); ++i) direction[i].axpby(-1, vectors_.epoch_start[i], 1);
  }

 private:
  Point iterate_, epoch_start_, trial_;
  Witness subgradients_;
  Workspace vectors_;
  ProblemGraph graph_;
  Marks marks_;
  Strategy strategy_;
  Arena owner_;
  Core* core_ = nullptr;
  bool has_started_ = false;  ///< Until then the iterate is zero.
};

}  // namespace detail
}  // namespace opsplit
