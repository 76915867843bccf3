#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <utility>

#include "opsplit/detail/plan/combination.hpp"
#include "opsplit/detail/plan/grouping.hpp"
#include "opsplit/detail/plan/plan.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/detail/plan/sweep.hpp"
#include "opsplit/detail/plan/totals.hpp"

namespace opsplit::detail {

struct Plan::State {
  /// A stored vector, which has to be there only in the runs that use it.
  struct Operand {
    Buffer* buffer;
    const Statement* user;
  };

  /// One sweep, or one statement on whole vectors.
  struct Stage {
    Statement* whole = nullptr;
    TileLoop* loop = nullptr;
    List<Operand> located;
    Totals* due = nullptr;  ///< Before it runs.
  };

  /// Gives a temporary full storage from this group on. Only one that lives within a sweep can do without.
  OPSPLIT_COLD void store(Buffer& buffer, const StatementGroup& group) {
    buffer.stored = true;
    for (Buffer*& holder : holders) {
      const VectorRef& held = holder->vector;
      if (buffer.is_shared && holder->last_group < &group && held.type == buffer.like.type &&
          held.type->same_shape(held.object, buffer.like.object)) {
        buffer.vector = std::exchange(holder, &buffer)->vector;
        return;
      }
    }
    buffer.vector = vectors.add_zero(buffer.like);
    if (buffer.is_shared) holders.push_back(&buffer);
  }

  OPSPLIT_COLD void add_stages(const List<StatementGroup>& groups, Plan& plan) {
    for (const StatementGroup& group : groups)
      for (const Statement* statement : group.statements)
        for (Buffer* buffer : statement->operands()) buffer->last_group = &group;
    for (const StatementGroup& group : groups) {
      for (const Statement* statement : group.statements)
        for (Buffer* buffer : statement->operands())
          if (!buffer->stored && (!group.tiled || buffer->last_group != &group)) store(*buffer, group);
      Stage& stage = stages.push_back({});
      if (group.tiled)
        add_sweep(group, stage, plan);
      else
        stage.whole = group.statements[0];
      if (plan.ranks_ != nullptr) collect_totals(group, stage, plan);
    }
    if (stages.size() != 1) only_sweep = nullptr;
  }

  void add_sweep(const StatementGroup& group, Stage& stage, Plan& plan) {
    Halo* halo = nullptr;
    for (const Statement* statement : group.statements) {
      if (statement->halo != nullptr) halo = statement->halo;
      for (Buffer* buffer : statement->operands())
        if (buffer->stored) stage.located.push_back({buffer, statement});
    }
    if (halo != nullptr)
      stage.loop = &halo->sweep(group.statements, group.sites, plan.flushes_subnormals, plan.arena_);
    else if (group.sites > 0)
      stage.loop = only_sweep = &plan.make<Sweep>(group.statements, group.sites, plan.flushes_subnormals);
  }

  /// Totals wait for the end of the run, or for a `call`, which has no vectors and may read them.
  void collect_totals(const StatementGroup& group, Stage& stage, Plan& plan) {
    if (stage.whole != nullptr && stage.whole->reads.empty() && stage.whole->writes.empty()) {
      stage.due = totals;
      totals = nullptr;
    }
    for (Statement* statement : group.statements) {
      if (statement->as_reduction() == nullptr) continue;
      if (totals == nullptr) totals = &plan.make<Totals>();
      totals->add(*statement->as_reduction());
    }
  }

  static Outcome run_on_ranks(const Stage& stage, Extras extras, Communicator& ranks) {
    if (stage.due != nullptr) stage.due->combine(ranks, extras);
    try {
      if (stage.loop != nullptr) stage.loop->run(extras);
    } catch (...) {
      ranks.defer_exception();
    }
    Statement* whole = stage.whole;
    if (whole == nullptr || !whole->runs_with(extras)) return Outcome::done;
    if (whole->ends_alike || whole->as_combination() != nullptr) return whole->run_whole();
    Accumulator worst = 0;
    ranks.collectively([&] { worst = static_cast<int>(whole->run_whole()); }, {&worst, 1});
    return static_cast<Outcome>(static_cast<int>(worst));
  }

  Storage vectors;
  Buffers buffers;
  Buffers holders;  ///< The last user of each shared storage.
  std::map<const void*, Buffer*> by_address;
  Statements statements, updates;
  List<Stage> stages;
  Sweep* only_sweep = nullptr;  ///< If a run is nothing else.
  Totals* totals = nullptr;     ///< Those that are due at the end of a run.
};

OPSPLIT_COLD OPSPLIT_INLINE Plan::Plan(Communicator* ranks) : state_(arena_.make<State>()), ranks_(ranks) {}
OPSPLIT_INLINE Plan::~Plan() = default;

OPSPLIT_COLD OPSPLIT_INLINE Buffer& Plan::temporary(VectorRef like) {
  if (like.communicator() != nullptr) ranks_ = like.communicator();
  Buffer& buffer = *state_.buffers.push_back(&make<Buffer>());
  buffer.like = like;
  buffer.is_shared = shares_temporaries;
  buffer.size = like.entries().size;
  buffer.entry_bytes = like.type->entry_bytes;
  return buffer;
}

OPSPLIT_COLD OPSPLIT_INLINE Buffer& Plan::stored(VectorRef vector, VectorRef like) {
  Buffer*& buffer = state_.by_address[vector.object];
  if (buffer == nullptr) buffer = &temporary(like);
  buffer->vector = vector;
  buffer->stored = true;
  return *buffer;
}

OPSPLIT_COLD OPSPLIT_INLINE void Plan::add(Statement& statement, bool is_update) {
  (is_update ? state_.updates : state_.statements).push_back(&statement);
  statement.needs = condition;
  statement.is_update = is_update;
  statement.number = static_cast<Index>(state_.statements.size() + state_.updates.size());
}

OPSPLIT_COLD OPSPLIT_INLINE bool Plan::join_update(const Combination& later) {
  constexpr std::size_t lookback = 8;
  for (std::size_t back = 1; back <= std::min(lookback, state_.updates.size()); ++back) {
    Combination& earlier = *state_.updates[state_.updates.size() - back]->as_combination();
    if (earlier.absorb(later)) return true;
    if (meet(earlier.reads, later.writes)) break;
  }
  return false;
}

OPSPLIT_COLD OPSPLIT_INLINE void Plan::only(Extras needs, FunctionRef<void()> record) {
  const Extras before = condition;
  condition = needs;
  record();
  condition = before;
}

OPSPLIT_COLD OPSPLIT_INLINE void Plan::commit() {
  state_.statements.append(state_.updates);
  state_.updates.clear();
  for (Buffer* buffer : state_.buffers) buffer->updated = false;
}

OPSPLIT_COLD OPSPLIT_INLINE void Plan::compile() {
  commit();
  state_.add_stages(group_statements(state_.statements, arena_), *this);
}

OPSPLIT_COLD OPSPLIT_INLINE bool Plan::compile_as_one_sweep(Index most_bytes) {
  commit();
  drop_unread(state_.statements);
  const List<StatementGroup> groups = group_statements(state_.statements, arena_);
  if (groups.size() == 1) state_.add_stages(groups, *this);
  return state_.only_sweep != nullptr && state_.only_sweep->workspace_bytes() <= most_bytes;
}

[[gnu::noinline]] OPSPLIT_INLINE void Plan::refresh() {
  for (Statement* statement : state_.statements) statement->refresh();
}

[[gnu::noinline]] OPSPLIT_INLINE Outcome Plan::run(Extras extras) {
  extras_ = extras;
  for (const State::Stage& stage : state_.stages) {
    for (const auto& [buffer, user] : stage.located)
      if (user->runs_with(extras)) buffer->locate();
    Outcome outcome = Outcome::done;
    if (ranks_ != nullptr) [[unlikely]]
      outcome = State::run_on_ranks(stage, extras, *ranks_);
    else if (stage.loop != nullptr)
      stage.loop->run(extras);
    else if (stage.whole != nullptr && stage.whole->runs_with(extras))
      outcome = stage.whole->run_whole();
    if (outcome != Outcome::done) return outcome;
  }
  if (state_.totals != nullptr) state_.totals->combine(*ranks_, extras);
  return Outcome::done;
}

[[gnu::noinline]] OPSPLIT_INLINE bool Plan::evaluate() {
  refresh();
  return run(never - 1) == Outcome::done;
}

/// It pays if a run is one sweep through more than a core's own cache, and for as many runs as fit into that cache with
/// the tiles that they hold.
OPSPLIT_COLD OPSPLIT_INLINE Index Plan::time_block() const {
  constexpr Index cache_bytes = Index{1} << 20;
  Index bytes = 0;
  for (const Buffer* buffer : state_.buffers)
    if (buffer->is_state) bytes += buffer->size * buffer->entry_bytes;
  if (state_.only_sweep == nullptr || bytes < 2 * cache_bytes) return 1;
  const Layout& layout = state_.only_sweep->layout();
  const Index held = layout.range_bytes + bytes / layout.tiles * (layout.depth + 1);
  return held > 2 * cache_bytes ? 1 : std::clamp<Index>(cache_bytes / held, 2, 4);
}

OPSPLIT_COLD OPSPLIT_INLINE bool Plan::is_long_sweep() const {
  constexpr Index least_windows = 32;
  if (state_.only_sweep == nullptr || ranks_ != nullptr) return false;
  const Layout& layout = state_.only_sweep->layout();
  return layout.tiles >= least_windows * (layout.depth + 1);
}

}  // namespace opsplit::detail
