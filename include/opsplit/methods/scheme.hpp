#pragma once

#include <cstddef>
#include <string_view>

#include "opsplit/methods/course.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// What `Iteration` has to know of a method and its options.
struct Habits {
  std::string_view name;
  bool adapts = false;            ///< Between epochs.
  bool overshoots = false;        ///< It follows the course's `Boldness`.
  bool leaps = false;             ///< The iterate may be moved between epochs.
  bool varies = false;            ///< The steps change in every iteration.
  bool asks_user = false;         ///< For those steps, which may then fail on one rank alone.
  bool chooses_tau = true;        ///< From the norms, so that a norm that was too low is to blame for overflow.
  bool can_be_rehearsed = false;  ///< An iteration depends on the iterate and the steps alone.
  bool solves_nearby_problem = false;
  double given_tau = 1;
  Index shortest_epoch = 10;
  std::size_t penalties = 0;  ///< How many the course holds.
};

/// The numbers that one recorded iteration gives, in runs that ask for them.
struct Readings {
  Pace pace{};
  Coefficient nearby_residual{};  ///< With the trial point: the relative residual of the problem that it does solve.
};

/// A method on one model: its formulas, and the choice of its steps. All that it changes as it goes is in the model's
/// iterate, the `Course` and its `memory`, so that these three can be saved.
class Scheme {
 public:
  explicit Scheme(const Habits& its_habits) : habits(its_habits) {}
  Scheme(const Scheme&) = delete;
  Scheme& operator=(const Scheme&) = delete;
  virtual ~Scheme() = default;

  /// One iteration.
  virtual Readings record(Plan& plan) = 0;
  /// Sets the model's steps for the course's present iteration.
  virtual void choose(Course& course) = 0;

  /// Takes in borrowed data that may have changed.
  virtual void read_data() {}
  /// First steps, from the model's geometry.
  virtual void start(Course& /*course*/) {}
  /// After `start`: goes on from the steps of an earlier solve.
  virtual void inherit(Course& /*course*/, const StepSizes& /*earlier*/) {}
  /// Sets the memory to go with a new iterate.
  virtual void begin() {}
  /// At the end of an epoch, before the anchor moves.
  virtual void adapt(Course& /*course*/, const Movement& /*moved*/, double /*trust*/) {}

  Habits habits;
  Memory memory;
  double steepest = 0;  ///< The slope of C that made the last iteration end as `rejected`.
};

}  // namespace opsplit::detail
