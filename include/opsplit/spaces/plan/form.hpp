#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <utility>
#include <vector>

#include "opsplit/spaces/plan/coefficient.hpp"
#include "opsplit/spaces/plan/combination.hpp"
#include "opsplit/spaces/plan/plan.hpp"

namespace opsplit::detail {

/// A linear combination of a plan's slots, whatever their type.
struct Summands {
  Summands() = default;
  [[gnu::cold, gnu::noinline]] explicit Summands(Slot& slot) : list{{&slot, 1}} {}
  [[gnu::cold, gnu::noinline]] Summands(const Summands&) = default;
  [[gnu::cold, gnu::noinline]] Summands& operator=(const Summands&) = default;
  [[gnu::noinline]] ~Summands() = default;

  [[gnu::cold, gnu::noinline]] void add(const Coefficient& factor, const Summands& other) {
    for (const auto& [slot, coefficient] : other.list) {
      const auto same = std::ranges::find(list, slot, &Summand::slot);
      if (same == list.end())
        list.push_back({slot, factor * coefficient});
      else
        same->coefficient += factor * coefficient;
    }
  }

  std::vector<Summand> list;
};

/// A vector in a formula. The medium is a `Plan`, which records the formula, or `Direct`, which computes it.
template <HilbertVector V, class Medium = Plan>
class Form;

/// A vector in a formula that a plan is recording. Sums and multiples only collect coefficients; a loop is recorded
/// when an operator needs the vector or when it is assigned. So lines that a method writes apart run as one loop,
/// and identities and absent terms leave nothing behind.
template <HilbertVector V>
class Form<V, Plan> {
 public:
  /// Zero, in the space of `like`.
  static Form zero(Plan& plan, const V& like) { return Form(plan, like, {}); }
  /// Whatever `vector` holds when the plan runs, before its updates.
  Form(Plan& plan, const V& vector) : Form(plan, plan.source(vector)) {}
  Form(Plan& plan, SlotOf<V>& slot) : Form(plan, slot.like, Summands(slot)) {}

  Plan& plan() const { return *plan_; }
  const V& like() const { return *like_; }
  const std::vector<Summand>& summands() const { return summands_.list; }
  void add_to(Summands& sum) const { sum.add(1, summands_); }
  bool is_zero() const { return summands().empty(); }
  /// Whether it is cheaper to compute again in each sum than to hold.
  bool is_short() const { return summands().size() <= 3; }

  /// A slot that holds this vector, computing it if need be.
  SlotOf<V>& slot() const {
    if (summands().size() == 1 && summands().front().coefficient.is_constant(1))
      return static_cast<SlotOf<V>&>(*summands().front().slot);
    return copy();
  }

  /// A new temporary that holds this vector.
  SlotOf<V>& copy() const {
    SlotOf<V>& result = plan_->temporary(like());
    combine({&result}, {&summands()}, false);
    return result;
  }

  /// Records outputs[k] = *sums[k], for sums in this space.
  [[gnu::cold]] Combination& combine(const std::vector<Slot*>& outputs,
                                     const std::vector<const std::vector<Summand>*>& sums, bool is_update) const {
    Combination* statement = nullptr;
    if constexpr (Tileable<V>)
      statement = &plan_->add(new TiledCombination<ScalarOf<V>>, is_update);
    else
      statement = &plan_->add(new WholeCombination<V>(like(), outputs.size()), is_update);
    statement->define(outputs, sums);
    return *statement;
  }

  Form& operator+=(const Form& other) { return add(1, other); }
  friend Form operator+(Form a, const Form& b) { return a.add(1, b); }
  friend Form operator-(Form a, const Form& b) { return a.add(-1, b); }
  friend Form operator*(const Coefficient& factor, const Form& a) { return zero(a.plan(), a.like()).add(factor, a); }
  friend Form operator-(const Form& a) { return -1 * a; }

 private:
  Form(Plan& plan, const V& like, const Summands& summands) : plan_(&plan), like_(&like), summands_(summands) {}

  /// A long sum is computed in pieces, so that any form fits into one `Combination`.
  [[gnu::cold]] Form& add(const Coefficient& factor, const Form& other) {
    constexpr std::size_t half = Combination::most_inputs / 2;
    const auto shortened = [](const Form& a) { return a.summands().size() > half ? Form(a.plan(), a.copy()) : a; };
    Summands sum = summands_;
    sum.add(factor, other.summands_);
    if (sum.list.size() > Combination::most_inputs) {
      sum = shortened(*this).summands_;
      sum.add(factor, shortened(other).summands_);
    }
    summands_ = sum;
    return *this;
  }

  Plan* plan_;
  const V* like_;
  Summands summands_;
};

template <class V>
Form(Plan&, const V&) -> Form<V>;

/// Computes `form` here, once, instead of inside every sum that uses it.
template <class V>
Form<V> hold(const Form<V>& form) {
  return form.is_zero() ? form : Form<V>(form.plan(), form.slot());
}

template <HilbertVector V, class Medium = Plan>
struct Assignment {
  V& target;
  Form<V, Medium> value;
};

/// Records `target = value` here, for a target that the plan does not read.
template <class V>
void keep(V& target, const Form<V>& value) {
  Plan& plan = value.plan();
  if (plan.is_rehearsing())
    plan.stand_in(&target, value.copy());
  else
    value.combine({&plan.stored(target, value.like())}, {&value.summands()}, false);
}

/// Records assignments, at most three, for the end of the plan. Every form of the plan sees the old values.
template <class V>
[[gnu::cold]] void update(std::initializer_list<Assignment<V>> together) {
  std::vector<Assignment<V>> assignments(together);
  Plan& plan = assignments.front().value.plan();
  if (plan.is_rehearsing()) {
    for (const auto& [target, value] : together) keep(target, value);
    return;
  }
  Summands inputs;
  for (const auto& assignment : assignments) assignment.value.add_to(inputs);
  const bool reads_updated = std::ranges::any_of(inputs.list, [](const Summand& s) { return s.slot->updated; });
  const bool too_long = inputs.list.size() > Combination::most_inputs;

  std::vector<Slot*> outputs;
  std::vector<const std::vector<Summand>*> sums;
  for (const auto& [target, value] : assignments) {
    outputs.push_back(&plan.stored(target, value.like()));
    outputs.back()->updated = outputs.back()->is_state = true;
    sums.push_back(&value.summands());
  }
  if (reads_updated || too_long) {
    Combination wanted;
    wanted.define(outputs, sums);
    if (plan.join_update(wanted)) return;
    for (auto& [target, value] : assignments) value = Form<V>(plan, value.copy());
  }
  assignments.front().value.combine(outputs, sums, true);
}

template <class V>
void update(V& target, const Form<V>& value) {
  update<V>({{target, value}});
}

}  // namespace opsplit::detail
