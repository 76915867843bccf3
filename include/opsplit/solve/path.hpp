#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "opsplit/methods/iteration.hpp"

namespace opsplit::detail {

/// Guesses the next solution from the last two. If the data go on changing in the same direction, as along a path of
/// weights, it lies near their line.
template <class Point>
class Path {
 public:
  explicit Path(Point space) : last_(std::move(space)) {}

  void forget() { known_ = false; }

  /// `iterate` is the latest solution, and `iteration` has been restarted there with the new data. Moves it to
  /// a place on the line from which one iteration moves less, if it finds one. That costs up to five iterations.
  void follow(Iteration& iteration, Point& iterate, const Point& anchor) {
    if (!std::exchange(known_, true)) {
      last_ = iterate;
      return;
    }
    // At 0 is the latest solution, and at -1 the one before.
    const double at_zero = std::pow(iteration.try_start(), 2);
    stretch(iterate, 2);
    last_ = anchor;
    double place = 1;
    const auto move_to = [&](double next) {
      stretch(iterate, next / std::exchange(place, next));
      return std::pow(iteration.try_start(), 2);
    };
    const double at_one = move_to(1);
    const double at_half = move_to(0.5);

    // Where the iteration is affine, the squared stride is a parabola along the line.
    const double vertex = (3 * at_zero - 4 * at_half + at_one) / (4 * (at_zero - 2 * at_half + at_one));
    const bool usable = at_zero + at_one > 2 * at_half && std::abs(vertex) > 1e-3 && std::abs(vertex) < 10;
    const double at_vertex = usable ? move_to(vertex) : infinity;
    // Where it is far from affine, the stride is mostly that of the kinks, and says too little for a whole step.
    if (at_one < at_zero && at_one < 4 * at_vertex) {
      move_to(1);
    } else if (at_vertex >= at_zero) {
      iterate = last_;
      iteration.try_start();
    }
  }

 private:
  /// Multiplies the distance from `last_`.
  void stretch(Point& point, double factor) const {
    for_each_vector([factor](const char* /*name*/, auto& to, const auto& from) { axpby(1 - factor, from, factor, to); },
                    point, last_);
  }

  Point last_;
  bool known_ = false;
};

}  // namespace opsplit::detail
