#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/methods/course.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// A stretch of iterations with the same steps. Keeps the iterate at its start as the model's anchor.
class Epoch {
 public:
  template <class Model>
  [[gnu::cold]] Epoch(Model& model, const Memory& memory) : epsilon_(model.geometry.epsilon) {
    const auto both = [&](Plan& plan) {
      Stack now;
      Stack anchor;
      const auto push = [&]<class V>(const char* /*name*/, const V& of_now, const V& of_anchor) {
        now.push(Form<V>(plan, of_now));
        anchor.push(Form<V>(plan, of_anchor));
      };
      for_each_vector(push, model.iterate, model.anchor);
      return Ends{joined(now, memory.now.in(plan)), joined(anchor, memory.anchor.in(plan))};
    };
    record_moves(both(begin_), both(rewind_), both(leap_));

    moved_.terms.resize(model.geometry.terms.size());
    const Symbols<Model> w(measure_, model, model.iterate, model.anchor);
    watch(w.x, moved_.x);
    w.for_each_term([&]<class Term>(const Term& term) {
      TermMovement& moved = moved_.terms[term.term];
      if constexpr (IsFork<Term>) {
        watch(term.v, moved.v);
        watch(term.s, moved.s);
        watch(term.y, moved.y);
        watch(term.first.p, moved.p);
        watch(term.second.p, moved.q);
      } else {
        watch(term.p, moved.v);
      }
    });
    for (Plan* plan : {&begin_, &rewind_, &leap_, &measure_}) plan->compile();
  }

  /// Begins the next epoch, after multiplying the movement of the last by `leap`.
  void begin(double leap) {
    factor_ = leap;
    (leap == 1 ? begin_ : leap_).evaluate();
  }

  void rewind() { rewind_.evaluate(); }

  /// After `movement`: its length over all blocks, each in the metric of its step.
  double chord() const { return std::sqrt(chord_()); }

  bool is_finite() { return movement() != nullptr; }

  /// Of the iterate's x.
  double length() {
    measure_.evaluate();
    return blocks_.front().size();
  }

  /// Since the anchor; null if the iterate is not finite.
  const Movement* movement() {
    measure_.evaluate();
    for (const Block& block : blocks_) {
      if (!std::isfinite(block.size.value())) return nullptr;
      *block.moved = block.distance() > 16 * epsilon_ * block.size() ? block.distance() : 0;
    }
    return &moved_;
  }

 private:
  struct Block {
    Coefficient distance, size;
    double* moved;
  };

  struct Ends {
    Stack now, anchor;
  };

  [[gnu::cold]] void record_moves(const Ends& begin, const Ends& rewind, const Ends& leap) const {
    update(begin.anchor, begin.now);
    update(rewind.now, rewind.anchor);
    const Stack landing = leap.anchor + Coefficient::watching(factor_) * (leap.now - leap.anchor);
    for (std::size_t i = 0; i < landing.size(); ++i) {
      keep(leap.now.block(i), landing.block(i));
      keep(leap.anchor.block(i), leap.now.block(i));
    }
  }

  template <class V>
  void watch(const Unknown<V>& w, double& moved) {
    const Block& block = blocks_.emplace_back(Block{w.norm(w.minus_twin()), w.norm(w), &moved});
    chord_ += block.distance * block.distance / w.step;
  }

  Plan begin_, rewind_, leap_, measure_;
  Coefficient chord_;
  double factor_ = 1;
  std::vector<Block> blocks_;
  Movement moved_;
  double epsilon_;
};

}  // namespace opsplit::detail
