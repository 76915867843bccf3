#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/spaces/plan/slot.hpp"

namespace opsplit::detail {

/// How a run of a plan ended. After anything but `done`, the final updates have not been made.
enum class Outcome : std::uint8_t { done, non_finite, rejected };

/// What a run computes besides the updates, as bits.
using Extras = unsigned;
inline constexpr Extras with_trial_point = 1, with_pace = 2, after_rehearsal = 4;
/// What no run asks for.
inline constexpr Extras never = 8;

struct Statement;
struct Combination;
struct Reduction;

/// The slices of a statement's input that it needs from neighbouring ranks, and those that they need from it.
struct Halo {
  /// What runs tiled statements of which some have halos.
  virtual std::function<void(Extras)> sweep(const std::vector<Statement*>& statements, Index sites, Team& team,
                                            bool may_flush) = 0;
  /// Starts the exchange. The frames show the two ends of the input, and `buffer` has `bytes` until the sweep ends.
  virtual void send(const Frame& bottom, const Frame& top, std::byte* buffer) = 0;
  /// Lets messages move on, if any are under way.
  virtual void poll() = 0;
  virtual void wait() = 0;

  bool below = false, above = false;  ///< Whether there is a neighbour.
  Index bytes = 0;

 protected:
  ~Halo() = default;
};

inline bool meet(const std::vector<Slot*>& a, const std::vector<Slot*>& b) {
  return std::ranges::find_first_of(a, b) != a.end();
}

/// One line of a plan: a loop over tiles that may be fused with others, or an operation on whole vectors.
struct Statement {
  Statement() = default;
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  virtual ~Statement() = default;

  /// Takes in the present values of its coefficients.
  virtual void refresh() {}
  virtual Outcome run_whole() { return Outcome::done; }

  virtual Combination* as_combination() { return nullptr; }
  virtual Reduction* as_reduction() { return nullptr; }
  /// One statement that does its work and then that of `next`, without writing its own output. Null if there is none.
  virtual std::unique_ptr<Statement> followed_by(const Combination& /*next*/) const { return nullptr; }

  virtual void prepare(Index /*tiles*/) {}
  virtual void run_tile(const Frame& /*frame*/) {}
  /// Called after the last tile.
  virtual void finish() {}

  std::vector<Slot*> reads, writes;
  bool tiled = false;
  bool is_update = false;
  Tiling tiling;     ///< No `sites` means entrywise: any division into blocks will do.
  Extras needs = 0;  ///< If any, it runs only when one of these is asked for.
  Index lag = 0;     ///< How many tiles it runs behind the head of its sweep.
  Index blocks = 1;  ///< Of the first vector that it reads or writes.
  Index number = 0;  ///< In the order of recording, which is the same on all ranks.
  Halo* halo = nullptr;
  bool ends_alike = false;  ///< Run whole, it throws nothing and has the same outcome on all ranks.

  bool runs_with(Extras extras) const { return needs == 0 || (needs & extras) != 0; }

  /// Whether the order of the two matters.
  bool conflicts_with(const Statement& other) const {
    return meet(writes, other.reads) || meet(reads, other.writes) || meet(writes, other.writes);
  }

  Index size() const { return (reads.empty() ? writes : reads).front()->size; }
};

}  // namespace opsplit::detail
