#pragma once

#include <utility>

#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/plan/statement.hpp"
#include "opsplit/detail/support/arena.hpp"
#include "opsplit/detail/support/function_ref.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit::detail {

/// A computation on vectors that is written down once, as formulas in `VectorExpr`s, and then run many times without
/// allocating. Consecutive tiled statements are fused into sweeps; a whole-vector statement ends a sweep.
///
/// A plan refers to the vectors and operators in its formulas, which must stay where they are.
///
/// On several ranks, all record the same statements. A run combines all its reductions at once, and ends alike on all.
class Plan {
 public:
  /// A plan finds the ranks of its distributed vectors by itself. These are for one that may have none.
  explicit Plan(Communicator* ranks = nullptr);
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  ~Plan();

  /// Takes the ranks that `other` has found.
  void join(const Plan& other) { ranks_ = other.ranks_; }

  // Recording.

  /// `vector` has to lie in the space of `like` only while a statement that uses it runs.
  Buffer& stored(VectorRef vector, VectorRef like);
  Buffer& temporary(VectorRef like);

  /// Keeps a statement, a vector or an operator for as long as the plan lives.
  template <class T, class... Arguments>
  T& make(Arguments&&... arguments) {
    return arena_.make<T>(static_cast<Arguments&&>(arguments)...);
  }

  /// Keeps a vector that only stands for its space. One serves for all arrays of a shape.
  template <HilbertVector V>
  const V& space(V zero) {
    if constexpr (EigenPlain<V>)
      for (const VectorRef& known : spaces_)
        if (known.type == erased(zero).type && same_shape(known.as<V>(), zero)) return known.as<V>();
    return spaces_.push_back(erased(make<V>(std::move(zero)))).template as<V>();
  }

  /// Updates run after everything else, in the order in which they were added.
  void add(Statement& statement, bool is_update = false);
  /// Lets a recent update do the work of this one too, before it overwrites their inputs. False if none can.
  bool join_update(const Combination& later);
  /// What `record` adds runs only when one of these extras is asked for.
  void only(Extras needs, FunctionRef<void()> record);
  /// Puts the updates so far in place. What is recorded next sees the new values.
  void commit();

  /// Ends the recording, and makes all allocations.
  void compile();
  /// The same, without the statements whose output nothing reads. False, for a plan that must then not be run, unless
  /// what is left is one sweep whose temporaries take at most so many bytes.
  bool compile_as_one_sweep(Index most_bytes);

  // Running.

  /// Needed before a run whenever a coefficient has changed.
  void refresh();
  Outcome run(Extras extras = 0);
  /// Refreshes, and runs with all extras. False if an operator gave a non-finite value.
  bool evaluate();
  /// Those of the present run.
  Extras extras() const { return extras_; }

  /// Temporal blocking: how many runs are best recorded as one plan, to share a trip through memory.
  Index time_block() const;
  /// Whether a run is one sweep that holds only a small part of each temporary at a time.
  bool is_long_sweep() const;

  Accuracy accuracy;
  /// To be set before compiling, for an iteration: where the solution is zero, iterates decay through the subnormal
  /// numbers. What judges the iterates must not flush.
  bool flushes_subnormals = false;
  /// The extras that the statements added from now on need.
  Extras condition = 0;
  /// Whether the temporaries made from now on may share their storage. Only statements may then refer to them.
  bool shares_temporaries = false;

 private:
  struct State;

  Arena arena_;
  State& state_;
  Communicator* ranks_;
  Extras extras_ = 0;
  List<VectorRef> spaces_;
};

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/plan/plan.ipp"
#endif
