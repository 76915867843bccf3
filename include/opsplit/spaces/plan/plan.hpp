#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/spaces/plan/combination.hpp"
#include "opsplit/spaces/plan/grouping.hpp"
#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"
#include "opsplit/spaces/plan/sweep.hpp"
#include "opsplit/spaces/plan/totals.hpp"

namespace opsplit::detail {

/// A computation on vectors that is written down once, as formulas in `Form`s, and then run many times without
/// allocating. Consecutive tiled statements are fused into sweeps; a whole-vector statement ends a sweep.
///
/// A plan refers to the vectors and operators in its formulas, which must stay where they are.
///
/// On a team, all ranks record the same statements. A run combines all its reductions at once, and ends alike on all.
class Plan {
 public:
  using Number = Coefficient;  ///< A factor in a formula.
  using Total = Coefficient;   ///< A number taken from vectors.

  static Coefficient watching(const double& number) { return Coefficient::watching(number); }

  [[gnu::cold, gnu::noinline]] Plan() = default;
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  [[gnu::noinline]] ~Plan() = default;

  /// A plan finds the team of its distributed vectors by itself. This is for one that may have none.
  void join(Team* team) { team_ = team != nullptr ? team : team_; }
  Team* team() const { return team_; }

  /// `vector` has to lie in the space of `like` only while a statement that uses it runs.
  template <HilbertVector V>
  [[gnu::cold]] SlotOf<V>& stored(const V& vector, const V& like) {
    Slot*& slot = stored_[&vector];
    // Writing needs a `V&`, which `keep` and `update` ask for.
    if (slot == nullptr) slot = slots_.emplace_back(new SlotOf<V>(like, const_cast<V*>(&vector))).get();
    return static_cast<SlotOf<V>&>(*slot);
  }

  /// Where formulas read a vector from.
  template <HilbertVector V>
  [[gnu::cold]] SlotOf<V>& source(const V& vector) {
    const auto stand_in = stand_ins_.find(&vector);
    return stand_in != stand_ins_.end() && !rehearsing_ ? static_cast<SlotOf<V>&>(*stand_in->second)
                                                        : stored(vector, vector);
  }

  /// A vector in the same space that is there in full.
  template <HilbertVector V>
  const V& like(const V& vector) {
    return source(vector).like;
  }

  /// Records a run with its trial point, in which temporaries stand in for all vectors that it would write. What is
  /// recorded next reads those in place of the vectors, and what it does not need is left out. So a plan can judge a
  /// point that is stored nowhere. Such a plan is run by `evaluate`, if it is `usable`.
  template <class Record>
  void rehearse(const Record& record) {
    rehearsing_ = true;
    record();
    rehearsing_ = false;
    needs_ = after_rehearsal;
  }
  bool is_rehearsing() const { return rehearsing_; }
  void stand_in(const void* vector, Slot& temporary) { stand_ins_[vector] = &temporary; }

  /// A rehearsal has to be one sweep, which holds much less than the vectors that it does without.
  bool usable() const {
    constexpr Index least_saving = 8;
    Index spared = 0;
    for (const auto& [vector, slot] : stand_ins_) spared += slot->size * slot->entry_bytes;
    return stand_ins_.empty() || (is_one_sweep() && least_saving * stages_.front().sweep->workspace_bytes() <= spared);
  }

  template <HilbertVector V>
  [[gnu::cold]] SlotOf<V>& temporary(const V& like) {
    return static_cast<SlotOf<V>&>(*slots_.emplace_back(new SlotOf<V>(like, nullptr)));
  }

  /// Keeps a vector or an operator for as long as the plan lives.
  template <class T>
  T& adopt(T object) {
    return *static_cast<T*>(adopted_.emplace_back(std::make_shared<T>(std::move(object))).get());
  }

  /// Takes ownership. Updates run after everything else, in the order in which they were added.
  template <class Kind>
  Kind& add(Kind* statement, bool is_update = false) {
    (is_update ? updates_ : statements_).emplace_back(statement);
    statement->needs = needs_;
    statement->is_update = is_update;
    statement->number = std::ssize(statements_) + std::ssize(updates_);
    return *statement;
  }

  /// Lets a recent update do the work of this one too, before it overwrites their inputs. False if none can.
  bool join_update(const Combination& later) {
    constexpr std::size_t lookback = 8;
    for (std::size_t back = 1; back <= std::min(lookback, updates_.size()); ++back) {
      Combination& earlier = *updates_[updates_.size() - back]->as_combination();
      if (earlier.absorb(later)) return true;
      if (meet(earlier.reads, later.writes)) break;
    }
    return false;
  }

  /// What `record` adds runs only when these extras are asked for.
  template <class Record>
  void only(Extras needs, const Record& record) {
    if (rehearsing_ && needs != with_trial_point) return;
    needs_ = needs;
    record();
    needs_ = 0;
  }

  /// Puts the updates so far in place. What is recorded next sees the new values.
  [[gnu::cold]] void commit() {
    for (auto& update : updates_) statements_.push_back(std::move(update));
    updates_.clear();
    for (const auto& slot : slots_) slot->updated = false;
  }

  /// Ends the recording, and makes all allocations.
  [[gnu::cold]] void compile() {
    commit();
    for (const auto& slot : slots_) join(slot->team);
    if (!stand_ins_.empty()) drop_unread(statements_);
    const std::vector<StatementGroup> groups = group_statements(statements_);
    if (!stand_ins_.empty() && groups.size() > 1) return;
    store_what_crosses(groups);
    for (const StatementGroup& group : groups) {
      Stage& stage = stages_.emplace_back();
      if (group.tiled)
        make_sweep(group, stage);
      else
        stage.whole = group.statements.front();
      if (team_ != nullptr) collect_totals(group, stage);
    }
  }

  /// How many runs are best recorded as one plan, to share a trip through memory. That pays if a run is one sweep
  /// through more than a core's own cache, and for as many as fit into that cache with the tiles that they hold.
  Index runs_per_trip() const {
    constexpr Index cache_bytes = Index{1} << 20;
    Index bytes = 0;
    for (const auto& slot : slots_)
      if (slot->is_state) bytes += slot->size * slot->entry_bytes;
    if (!is_one_sweep() || bytes < 2 * cache_bytes) return 1;
    const Layout& layout = stages_.front().sweep->layout();
    const Index held = layout.range_bytes + bytes / layout.tiles * (layout.depth + 1);
    return held > 2 * cache_bytes ? 1 : std::clamp<Index>(cache_bytes / held, 2, 4);
  }

  /// Whether a run is one sweep that holds only a small part of each temporary at a time.
  bool is_long_sweep() const {
    constexpr Index least_windows = 32;
    if (!is_one_sweep() || team_ != nullptr) return false;
    const Layout& layout = stages_.front().sweep->layout();
    return layout.tiles >= least_windows * (layout.depth + 1);
  }

  /// Needed before a run whenever a coefficient has changed.
  void refresh() {
    for (const auto& statement : statements_) statement->refresh();
  }

  /// Those of the present run.
  Extras extras() const { return extras_; }

  Outcome run(Extras extras = 0) {
    extras_ = extras;
    for (Stage& stage : stages_) {
      for (Slot* slot : stage.located) slot->locate();
      if (stage.totals) stage.totals->combine(*team_, extras);
      if (stage.whole == nullptr) {
        run_sweep(stage, extras);
      } else if (stage.whole->runs_with(extras)) {
        if (const Outcome outcome = run_whole(*stage.whole); outcome != Outcome::done) return outcome;
      }
    }
    if (team_ != nullptr) totals_.combine(*team_, extras);
    return Outcome::done;
  }

  /// Refreshes and runs. False if an operator gave a non-finite value.
  bool evaluate() {
    refresh();
    return run(stand_ins_.empty() ? 0 : with_trial_point | after_rehearsal) == Outcome::done;
  }

  Accuracy accuracy;
  /// To be set before compiling, for an iteration: where the solution is zero, iterates decay through the subnormal
  /// numbers. What judges the iterates must not flush.
  bool flushes_subnormals = false;

 private:
  struct Stage {
    Statement* whole = nullptr;
    std::optional<Sweep> sweep;
    std::function<void(Extras)> slab_sweep;
    std::vector<Slot*> located;
    std::unique_ptr<Totals> totals;  ///< Those that are due before it.
  };

  bool is_one_sweep() const { return stages_.size() == 1 && stages_.front().sweep; }

  void make_sweep(const StatementGroup& group, Stage& stage) const {
    Halo* halo = nullptr;
    for (const Statement* statement : group.statements) {
      if (statement->halo != nullptr) halo = statement->halo;
      for (const auto* slots : {&statement->reads, &statement->writes})
        for (Slot* slot : *slots)
          if (slot->stored) stage.located.push_back(slot);
    }
    if (halo != nullptr)
      stage.slab_sweep = halo->sweep(group.statements, group.sites, *team_, flushes_subnormals);
    else if (group.sites > 0)
      stage.sweep.emplace(group.statements, group.sites, flushes_subnormals);
  }

  /// Totals wait for the end of the run, or for a `call`, which has no vectors and may read them.
  void collect_totals(const StatementGroup& group, Stage& stage) {
    if (stage.whole != nullptr && stage.whole->reads.empty() && stage.whole->writes.empty())
      stage.totals = std::make_unique<Totals>(std::exchange(totals_, {}));
    for (Statement* statement : group.statements)
      if (Reduction* reduction = statement->as_reduction()) totals_.add(*reduction);
  }

  void run_sweep(Stage& stage, Extras extras) const {
    try {
      if (stage.sweep) stage.sweep->run(extras);
      if (stage.slab_sweep) stage.slab_sweep(extras);
    } catch (...) {
      if (team_ == nullptr) throw;
      team_->defer_exception();
    }
  }

  Outcome run_whole(Statement& statement) const {
    if (team_ == nullptr || statement.ends_alike || statement.as_combination() != nullptr) return statement.run_whole();
    Wide worst = 0;
    team_->together([&] { worst = static_cast<int>(statement.run_whole()); }, {&worst, 1});
    return static_cast<Outcome>(static_cast<int>(worst));
  }

  std::vector<std::shared_ptr<void>> adopted_;
  std::vector<std::unique_ptr<Slot>> slots_;
  std::unordered_map<const void*, Slot*> stored_, stand_ins_;
  std::vector<std::unique_ptr<Statement>> statements_, updates_;
  std::vector<Stage> stages_;
  Extras needs_ = 0, extras_ = 0;
  bool rehearsing_ = false;
  Team* team_ = nullptr;
  Totals totals_;
};

}  // namespace opsplit::detail
