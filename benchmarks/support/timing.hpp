#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <vector>

namespace bench {

double seconds_of(const auto& action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Takes turns at two measurements that return seconds, so that a noisy machine slows both alike. Reports the first
/// as the time, and the median and the largest of their ratios.
void compare(benchmark::State& state, const auto& ours, const auto& reference) {
  std::vector<double> ratios;
  for ([[maybe_unused]] const auto run : state) {
    const double seconds = ours();
    state.SetIterationTime(seconds);
    ratios.push_back(seconds / reference());
  }
  std::ranges::sort(ratios);
  state.counters["median_ratio"] = ratios[ratios.size() / 2];
  state.counters["worst_ratio"] = ratios.back();
}

inline void in_turns(benchmark::internal::Benchmark* entry) {
  entry->UseManualTime()->Iterations(9)->Unit(benchmark::kMillisecond);
}

}  // namespace bench
