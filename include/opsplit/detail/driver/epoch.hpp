#pragma once

#include <cmath>
#include <cstddef>

#include "opsplit/detail/methods/algorithm.hpp"

namespace opsplit::detail {

/// A stretch of iterations with the same steps. It alone writes the copy of the iterate at its start.
class Epoch {
 public:
  OPSPLIT_COLD Epoch(const ProblemGraph& graph, const Workspace& vectors, const Algorithm& algorithm)
      : measure_(graph.ranks), moved_(graph.blocks.size()), epsilon_(graph.epsilon) {
    BlockVector now = vectors.iterate;
    BlockVector start = vectors.epoch_start;
    now.append(algorithm.memory.blocks());
    start.append(algorithm.memory_at_epoch_start.blocks());
    update(start, read(begin_, now));
    update(now, read(roll_back_, start));
    for (std::size_t i = 0; i < now.size(); ++i) {
      const VectorExpr from(extrapolate_, start[i]);
      const VectorExpr to(extrapolate_, now[i]);
      store(now[i], from + Coefficient::by_reference(factor_) * (to - from));
      store(start[i], to);
    }

    for (std::size_t i = 0; i < graph.blocks.size(); ++i) {
      const Diagonal* units = graph.metric_of(i).inverse_root();
      const VectorExpr block(measure_, now[i]);
      const Coefficient distance = norm_of(weighted(units, block - VectorExpr(measure_, start[i])));
      distances_.push_back(distance);
      sizes_.push_back(norm_of(weighted(units, block)));
      const Coefficient step = graph.step_of(i, algorithm.steps).size;
      squared_displacement_ += distance * distance / step;
      largest_size_ = larger(largest_size_, sizes_.back() / square_root(step));
    }
    for (Plan* plan : {&begin_, &roll_back_, &extrapolate_, &measure_}) plan->compile();
  }

  /// Begins the next epoch, after multiplying the displacement of the last by `extrapolation`.
  void begin(double extrapolation) {
    factor_ = extrapolation;
    (extrapolation == 1 ? begin_ : extrapolate_).evaluate();
  }

  void roll_back() { roll_back_.evaluate(); }

  /// After `movement`: its length over all blocks, each in the metric of its step.
  double displacement() const { return std::sqrt(squared_displacement_()); }

  bool is_finite() { return movement() != nullptr; }

  /// Of the iterate's x.
  double length() {
    measure_.evaluate();
    return sizes_[0]();
  }

  /// That of the longest block in the metric of its step, as of the last measurement.
  double length_of_all() const { return largest_size_(); }

  /// In this epoch; null if the iterate is not finite.
  [[gnu::noinline]] const Movement* movement() {
    measure_.evaluate();
    for (std::size_t i = 0; i < moved_.size(); ++i) {
      if (!std::isfinite(sizes_[i].value())) return nullptr;
      const double rounding = 16 * epsilon_ * sizes_[i]();
      moved_[i] = {distances_[i]() > rounding ? distances_[i]() : 0, rounding};
    }
    return &moved_;
  }

 private:
  Plan begin_, roll_back_, extrapolate_, measure_;
  List<Coefficient> distances_, sizes_;
  Coefficient squared_displacement_, largest_size_;
  Movement moved_;
  double factor_ = 1;
  double epsilon_;
};

}  // namespace opsplit::detail
