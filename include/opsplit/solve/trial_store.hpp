#pragma once

#include <memory>
#include <utility>

#include "opsplit/methods/iteration.hpp"
#include "opsplit/problem/model.hpp"
#include "opsplit/solve/assessment.hpp"

namespace opsplit::detail {

/// Where a solve has its trial point and the witnesses, which together are larger than the iterate.
///
/// A lean solve has them nowhere. A tested step is postponed, the tests rehearse it tile by tile, and at the end the
/// last trial point takes the memory of the iterate, and its witnesses that of the anchor.
struct TrialStore {
  /// From now on, each tested step writes them. One that is postponed does so now.
  virtual void store() = 0;

 protected:
  ~TrialStore() = default;
};

template <class Model>
class TrialStoreOf final : public TrialStore {
 public:
  /// Records the assessment.
  TrialStoreOf(Model& model, Iteration& iteration, Assessment& assessment, bool may_be_lean)
      : model_(model), iteration_(iteration), assessment_(assessment) {
    if (may_be_lean && iteration.can_postpone()) {
      assessment.tests = std::make_unique<Tests>(model, &iteration);
      record_overwriting();
    }
    if (assessment.tests && assessment.tests->usable() && overwrite_.usable())
      iteration.postpone(true);
    else
      store();
  }

  void store() override {
    if (std::exchange(stored_, true)) return;
    assessment_.tests.reset();
    model_.make_room();
    iteration_.postpone(false);
    assessment_.tests = std::make_unique<Tests>(model_, nullptr);
    assessment_.record_values(model_);
  }

  /// After a tested step: stores its trial point, in a lean solve at the cost of the iterate and the anchor.
  void store_last() {
    if (std::exchange(stored_, true)) return;
    assessment_.tests.reset();
    overwrite_.evaluate();
    const auto exchange = [](const char* /*name*/, auto& a, auto& b) { std::swap(a, b); };
    for_each_vector(exchange, model_.trial, model_.iterate);
    for_each_vector(exchange, model_.witness, model_.anchor);
    release(model_.anchor);
    assessment_.record_values(model_);
  }

 private:
  void record_overwriting() {
    iteration_.rehearse(overwrite_);
    const auto write = [&]<class V>(const char* /*name*/, const V& from, V& to) {
      update(to, Form<V>(overwrite_, from));
    };
    for_each_vector(write, model_.trial, model_.iterate);
    for_each_vector(write, model_.witness, model_.anchor);
    overwrite_.compile();
  }

  Model& model_;
  Iteration& iteration_;
  Assessment& assessment_;
  Plan overwrite_;
  bool stored_ = false;
};

}  // namespace opsplit::detail
