#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/concepts/callback.hpp"
#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// The ranks that share a distributed vector, as far as code without MPI needs to know them. All ranks make the same
/// calls in the same order.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  /// Replaces each number by its sum, or its maximum, over the ranks, in one reduction. NaN spreads to all.
  void combine(std::span<Wide> sums, std::span<Wide> maxima) {
    try {
      if (deferred_) throw announce(*std::exchange(deferred_, std::nullopt));
      reduce(sums, maxima);
    } catch (const Failure& failure) {
      if (depth_ > 0) throw;
      raise(failure, 0);
    }
  }

  /// The same for a long array of sums.
  virtual void add_up(std::span<double> sums) = 0;

  /// Runs `action`, and then combines `maxima`. If it throws on any rank, all ranks throw the same exception: one that
  /// fails says so in place of its next `combine`, which ends the action on the others too.
  void together(Callback<void()> action, std::span<Wide> maxima = {}) {
    std::optional<Failure> failure;
    const int depth = ++depth_;
    try {
      action();
      combine({}, maxima);
    } catch (const Failure& of_another) {
      failure = of_another;
    } catch (...) {
      defer_exception();
      failure = announce(*std::exchange(deferred_, std::nullopt));
    }
    --depth_;
    if (failure) raise(*failure, depth);
  }

  /// Keeps the exception that is being handled for the next `combine`. This rank must go on until then, because its
  /// neighbours wait for its halos.
  [[gnu::cold]] void defer_exception() {
    if (!deferred_) deferred_ = describe_exception(depth_);
  }

  /// Memory that all plans of the team use in turn. It is freed with the last of them.
  std::shared_ptr<std::vector<std::byte>> workspace(Index bytes) {
    auto memory = workspace_.lock();
    if (!memory) workspace_ = memory = std::make_shared<std::vector<std::byte>>();
    if (std::ssize(*memory) < bytes) *memory = std::vector<std::byte>(static_cast<std::size_t>(bytes));
    return memory;
  }

 protected:
  /// What ends an action when a rank has failed. It is no `std::exception`, so that only `together` takes it.
  struct Failure {
    enum class Kind : std::uint8_t { invalid_argument, out_of_memory, other };
    Kind kind;
    int depth;  ///< Of the `together` that it left.
    std::string message;
  };

  /// `combine`, but it throws the `Failure` that another rank announces.
  virtual void reduce(std::span<Wide> sums, std::span<Wide> maxima) = 0;
  /// Returns the failure that all ranks are to report: the outermost, and of those the lowest rank's.
  virtual Failure announce(const Failure& own) = 0;

 private:
  [[gnu::cold]] static Failure describe_exception(int depth) {
    try {
      throw;
    } catch (const InvalidArgument& error) {
      return {Failure::Kind::invalid_argument, depth, error.what()};
    } catch (const std::bad_alloc&) {
      return {Failure::Kind::out_of_memory, depth, {}};
    } catch (const std::exception& error) {
      return {Failure::Kind::other, depth, error.what()};
    } catch (...) {
      return {Failure::Kind::other, depth, "an exception of unknown type"};
    }
  }

  [[noreturn, gnu::cold]] static void raise(const Failure& failure, int depth) {
    if (failure.depth < depth) throw Failure(failure);
    if (failure.kind == Failure::Kind::invalid_argument) throw InvalidArgument(failure.message);
    if (failure.kind == Failure::Kind::out_of_memory) throw std::bad_alloc();
    throw std::runtime_error(failure.message);
  }

  int depth_ = 0;
  std::optional<Failure> deferred_;
  std::weak_ptr<std::vector<std::byte>> workspace_;
};

// In all that follows, a null team is a process on its own.

template <class V>
Team* team_of(const V& x) {
  if constexpr (requires { VectorTraits<V>::team(x); })
    return VectorTraits<V>::team(x);
  else
    return nullptr;
}

inline Wide sum_over(Team* team, Wide part) {
  if (team != nullptr) team->combine({&part, 1}, {});
  return part;
}

inline Wide maximum_over(Team* team, Wide part) {
  if (team != nullptr) team->combine({}, {&part, 1});
  return part;
}

template <class Action>
auto together(Team* team, const Action& action) {
  if (team == nullptr) return action();
  if constexpr (std::is_void_v<decltype(action())>) {
    team->together([&] { action(); });
  } else {
    std::optional<decltype(action())> result;
    team->together([&] { result.emplace(action()); });
    return std::move(*result);
  }
}

/// Refuses numbers that differ between the ranks.
template <class... Numbers>
void require_alike(Team& team, const char* what, Numbers... numbers) {
  const std::array<Wide, 2 * sizeof...(Numbers)> own{static_cast<Wide>(numbers)..., -static_cast<Wide>(numbers)...};
  auto largest = own;
  team.combine({}, largest);
  for (std::size_t i = 0; i < sizeof...(Numbers); ++i)
    require(largest[i] == -largest[i + sizeof...(Numbers)], what, " must be the same on all ranks");
}

}  // namespace opsplit::detail
