#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/methods/balance.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// A stretch of iterations with the same steps. Keeps the iterate at its start as the model's anchor.
class Epoch {
 public:
  template <class Model>
  explicit Epoch(Model& model) : epsilon_(model.geometry.epsilon) {
    for_each_vector(
        [&]<class V>(const char* /*name*/, V& current, V& anchor) {
          const Form<V> from(leap_, anchor);
          const Form<V> landing = from + Coefficient::watching(factor_) * (Form<V>(leap_, current) - from);
          update<V>({{current, landing}, {anchor, landing}});
          update(anchor, Form<V>(begin_, current));
          update(current, Form<V>(rewind_, anchor));
        },
        model.iterate, model.anchor);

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
