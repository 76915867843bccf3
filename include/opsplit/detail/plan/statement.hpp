#pragma once

#include <cstddef>
#include <cstdint>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/plan/buffer.hpp"
#include "opsplit/detail/support/arena.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// `length` is the root of the sum of squares.
enum class Fold : std::uint8_t { sum, maximum, length };

/// How a run of a plan ended. After anything but `done`, the final updates have not been made.
enum class Outcome : std::uint8_t { done, non_finite, rejected };

struct Combination;
struct Reduction;

using Buffers = List<Buffer*>;
using Statements = List<Statement*>;

/// Runs some tiled statements over all their tiles.
struct TileLoop {
  virtual void run(Extras extras) = 0;

 protected:
  ~TileLoop() = default;
};

/// The slices of a statement's input that it needs from neighbouring ranks, and those that they need from it.
struct Halo {
  /// What runs tiled statements of which some have halos.
  virtual TileLoop& sweep(const Statements& statements, Index sites, bool may_flush, Arena& owner) = 0;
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

/// One line of a plan: a loop over tiles that may be fused with others, or an operation on whole vectors.
struct Statement {
  Statement() = default;
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;

  /// Takes in the present values of its coefficients.
  virtual void refresh() {}
  virtual Outcome run_whole() { return Outcome::done; }

  virtual Combination* as_combination() { return nullptr; }
  virtual Reduction* as_reduction() { return nullptr; }
  /// One statement that does its work and then that of `next`, without writing its own output. Null if there is none.
  virtual Statement* followed_by(const Combination& /*next*/, Arena& /*owner*/) const { return nullptr; }

  virtual void prepare(Index /*tiles*/) {}
  virtual void run_tile(const Frame& /*frame*/) {}
  /// Called after the last tile.
  virtual void finish() {}

  Buffers reads, writes;
  bool tiled = false;
  bool is_update = false;
  Tiling tiling;  ///< No `sites` means entrywise: any division into blocks will do.
  /// It treats so many equal parts of each block alike and apart, and so also runs in a sweep over the sites of one.
  Index channels = 1;
  Extras needs = 0;  ///< If any, it runs only when one of these is asked for.
  Index lag = 0;     ///< How many tiles it runs behind the head of its sweep.
  Index blocks = 1;  ///< Of the first vector that it reads or writes.
  Index number = 0;  ///< In the order of recording, which is the same on all ranks.
  Halo* halo = nullptr;
  bool ends_alike = false;  ///< Run whole, it throws nothing and has the same outcome on all ranks.

  bool runs_with(Extras extras) const { return needs == 0 || (needs & extras) != 0; }
  Index size() const { return (reads.empty() ? writes : reads)[0]->size; }

  /// What it reads, and then what it writes.
  auto operands() const {
    struct Cursor {
      Buffer* operator*() const { return k < of->reads.size() ? of->reads[k] : of->writes[k - of->reads.size()]; }
      void operator++() { ++k; }
      bool operator!=(const Cursor& other) const { return k != other.k; }
      Cursor begin() const { return {of, 0}; }
      Cursor end() const { return {of, of->reads.size() + of->writes.size()}; }

      const Statement* of;
      std::size_t k;
    };
    return Cursor{this, 0};
  }

 protected:
  ~Statement() = default;
};

OPSPLIT_COLD inline void forget_uses(const Statements& statements) {
  for (const Statement* statement : statements)
    for (Buffer* buffer : statement->operands()) buffer->use = {};
}

}  // namespace opsplit::detail
