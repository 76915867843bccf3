#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/function_ref.hpp"

namespace opsplit::detail {

/// The ranks that share a distributed vector, as far as code without MPI needs to know them. All ranks make the same
/// calls in the same order.
class Communicator {
 public:
  Communicator() = default;
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  virtual ~Communicator() = default;

  virtual bool is_first() const = 0;

  /// Replaces each number by its sum, or its maximum, over the ranks, in one reduction. NaN spreads to all.
  virtual void combine(std::span<Accumulator> sums, std::span<Accumulator> maxima) = 0;
  /// The same for a long array of sums, or of maxima.
  virtual void combine_array(std::span<double> numbers, bool are_maxima) = 0;

  /// Runs `action`, and then combines `maxima`. If it throws on any rank, all ranks throw the same exception.
  void collectively(FunctionRef<void()> action, std::span<Accumulator> maxima = {}) { run_and_combine(action, maxima); }

  /// Keeps the exception that is being handled for the next `combine`. This rank must go on until then, because its
  /// neighbours wait for its halos.
  virtual void defer_exception() = 0;

 private:
  virtual void run_and_combine(FunctionRef<void()> action, std::span<Accumulator> maxima) = 0;
};

// In all that follows, a null communicator is a process on its own.

template <class V>
Communicator* communicator_of(const V& x) {
  if constexpr (requires { VectorTraits<V>::communicator(x); })
    return VectorTraits<V>::communicator(x);
  else
    return nullptr;
}

inline Accumulator sum_over(Communicator* ranks, Accumulator part) {
  if (ranks != nullptr) ranks->combine({&part, 1}, {});
  return part;
}

inline Accumulator maximum_over(Communicator* ranks, Accumulator part) {
  if (ranks != nullptr) ranks->combine({}, {&part, 1});
  return part;
}

inline void collectively(Communicator* ranks, FunctionRef<void()> action) {
  if (ranks == nullptr)
    action();
  else
    ranks->collectively(action);
}

/// Refuses numbers that differ between the ranks.
template <class... Numbers>
void require_same_on_all_ranks(Communicator& ranks, const char* what, Numbers... numbers) {
  std::array<Accumulator, 2 * sizeof...(Numbers)> largest{static_cast<Accumulator>(numbers)...,
                                                          -static_cast<Accumulator>(numbers)...};
  ranks.combine({}, {largest.data(), largest.size()});
  for (std::size_t i = 0; i < sizeof...(Numbers); ++i)
    require(largest[i] == -largest[i + sizeof...(Numbers)], what, " must be the same on all ranks");
}

}  // namespace opsplit::detail
