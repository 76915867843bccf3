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
          update(anchor, Form<V>(begin_, current));
          update(current, Form<V>(rewind_, anchor));
        },
        model.iterate, model.anchor);

    moved_.terms.resize(model.geometry.terms.size());
    const Symbols<Model> w(measure_, model, model.iterate, model.anchor);
    watch(w.x, w.ruler.for_lengths, moved_.x);
    w.for_each_term([&]<class Term>(const Term& term) {
      TermMovement& moved = moved_.terms[term.term];
      if constexpr (IsFork<Term>) {
        watch(term.v, nullptr, moved.v);
        watch(term.s, nullptr, moved.s);
        watch(term.y, nullptr, moved.y);
        watch(term.first.p, nullptr, moved.p);
        watch(term.second.p, nullptr, moved.q);
      } else {
        watch(term.p, term.ruler.for_slopes, moved.v);
      }
    });
    for (Plan* plan : {&begin_, &rewind_, &measure_}) plan->compile();
  }

  void begin() { begin_.evaluate(); }
  void rewind() { rewind_.evaluate(); }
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
  void watch(const Unknown<V>& unknown, Metric::Diagonal units, double& moved) {
    blocks_.push_back({norm_of(weighted(units, unknown.minus_twin())), norm_of(weighted<V>(units, unknown)), &moved});
  }

  Plan begin_, rewind_, measure_;
  std::vector<Block> blocks_;
  Movement moved_;
  double epsilon_;
};

}  // namespace opsplit::detail
