#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/problem/record_value.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// A sum that remembers how large its pieces were, which bounds its rounding error.
struct Tally {
  Tally& operator+=(const Coefficient& piece) {
    sum += piece;
    pieces += magnitude(piece);
    return *this;
  }

  Coefficient sum, pieces;
};

/// g at the branch's witness. The prox is taken again, since rounding may have moved the witness off g's domain.
template <class Branch>
Coefficient value_at_witness(const Branch& branch) {
  return value_of(branch.B, resolved(branch.B, branch.theta.inverse(), branch.p.witness() + branch.p / branch.theta));
}

/// f(x) + h(x) + sum of g(K (L x - r - y)) + l(M y) at the trial point, which bounds the optimum from above.
class PrimalValue {
 public:
  template <class Model>
  explicit PrimalValue(Model& model) {
    const Symbols<Model> at(exact_, model, model.trial, model.trial);
    strict_ += value_of(at.A, at.x);
    at.for_each_forward([&](const auto& h, const auto& L) { strict_ += value_of(h, L(at.x) - L.shift()); });
    lenient_ = strict_.sum;

    std::vector<Coefficient> branches;
    const auto y_of = [](const auto& term) { return term.y; };
    for_each_argument(at, at.x, y_of, true, [&](const auto& branch, const auto& argument, const Coefficient& /*norm*/) {
      strict_ += branches.emplace_back(value_of(branch.B, argument));
    });

    std::size_t index = 0;
    const auto add_nearby = [&](const auto& branch) {
      lenient_ += finite_or(branches[index++], value_at_witness(branch));
    };
    Symbols<Model>(nearby_, model, model.trial, model.trial).for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        add_nearby(term.first);
        add_nearby(term.second);
      } else {
        add_nearby(term);
      }
    });
    exact_.compile();
    nearby_.compile();
  }

  bool available() const { return !strict_.sum.is_unknown(); }

  /// Infinite if a constraint is violated at all, and NaN if some function has no value.
  double measure() { return exact_.evaluate() ? strict_.sum() : not_a_number; }

  /// After `measure`: the size of its pieces.
  double pieces() const { return strict_.pieces(); }

  /// Given what `measure` returned: the same, but with each term that is infinite taken at its witness instead. The
  /// residual bounds how far away that is.
  double leniently(double strict) {
    if (!std::isinf(strict)) return strict;
    return nearby_.evaluate() ? lenient_() : not_a_number;
  }

 private:
  Plan exact_, nearby_;
  Tally strict_;
  Coefficient lenient_;
};

}  // namespace opsplit::detail
