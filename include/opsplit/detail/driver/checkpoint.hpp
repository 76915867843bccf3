#pragma once

#include <string_view>

#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/termination/check_schedule.hpp"

namespace opsplit::detail {

/// All that the loop changes as it goes, besides vectors.
struct LoopState : IterationState {
  /// Of the epoch's last iteration: the length of its step, and the inner product of that with the displacement.
  double last_step = 0, product = 0;
  double drift = 0;         ///< The logarithm of the largest factor by which the last epoch changed a step.
  Index held_until = 0;     ///< No steps adapt before this iteration.
  double start_length = 0;  ///< Of x.
  double start_size = 0;    ///< The same with the duals, each counted by how far it moves x.
};

/// With the iterate and the start of its epoch, all that decides how a solve goes on.
struct Checkpoint {
  std::string_view method;
  LoopState state;
  std::size_t restated = 0;
  CheckSchedule schedule;
  List<NormRange> norms;
  Storage memory, memory_at_epoch_start;
  const void* of_method = nullptr;
  Arena owner;
};

}  // namespace opsplit::detail
