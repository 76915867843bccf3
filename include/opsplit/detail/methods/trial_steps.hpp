#pragma once

#include "opsplit/detail/plan/step.hpp"

// The lines that Algorithms 3.1 and 3.2 of [BH] share. A `View` is an `IterationView`, which records them, or an
// `InlinedView`, which computes them.

namespace opsplit::detail {

/// What an iteration computes only on request.
inline constexpr Extras with_trial_point = 1, with_statistics = 2;

/// Sums over the blocks, each divided by its step, about the step d from the iterate to the trial point.
template <class Total>
struct StepStatistics {
  template <class Expr>
  void add(const Expr& w, const Expr& trial, const Expr& epoch_start, const typename Expr::Number& step,
           const Diagonal* units) {
    const Expr d = materialize(weighted(units, trial - w));
    const Total length = norm_of(d);
    squared_norm += length * length / step;
    alignment += dot(d, weighted(units, w - epoch_start)) / step;
  }

  Total squared_norm = 0;  ///< |d|^2
  Total alignment = 0;     ///< <d, iterate - start of the epoch>
};

/// K* B (K x - r) with its dual p: a plain term, or one side of a parallel sum.
template <class Operator, class Map, class Unknown>
struct DualBlock {
  Operator B;
  Map K;
  Unknown p;
};

/// A term whose L x - r is split into s + y.
template <class Map, class Unknown, class First, class Second>
struct ParallelSumTerm {
  Map L;
  Unknown v, s, y;
  First first;
  Second second;
};

template <class Expr>
struct SplitTrial {
  Expr s, y, v;
};

/// x' = J[tau A](x - tau (C x + sum L* v - z)), given C x.
template <class View, class Expr>
Expr primal_trial(View& w, const Expr& c_of_x) {
  Expr gradient = c_of_x - w.z();
  w.for_each_term([&](const auto& term) { gradient += term.K.adjoint(term.p); },
                  [&](const auto& term) { gradient += term.L.adjoint(term.v); });
  const Expr argument = w.x - w.x.step * gradient;
  const Expr trial = w.A.resolvent(w.x.step, argument);
  return w.propose(w.x, w.has_a() ? argument : trial, trial);
}

/// p' = J[theta B^-1](p + theta (K at - r)).
template <class View, class Block, class Expr>
auto dual_trial(View& w, const Block& block, const Expr& at) {
  const auto& [B, K, p] = block;
  const auto argument = p + p.step * K.affine(at);
  return w.propose(p, argument, B.inverse_resolvent(p.step, argument));
}

/// s', y' and v': the resolvent of the equation r + s + y = L x, given L x - r and the duals of s and of y.
template <class View, class Term, class Expr>
SplitTrial<Expr> split_trial(View& w, const Term& term, const Expr& image, const Expr& of_s, const Expr& of_y) {
  const auto& sigma = term.v.step.size;
  const auto& gamma1 = term.s.step.size;
  const auto& gamma2 = term.y.step.size;
  // The diagonal of v's step is the inverse of that of s and y.
  const Expr e = term.v + term.v.step * image;
  const Expr u1 = term.s + term.s.step * (e - of_s);
  const Expr u2 = term.y + term.y.step * (e - of_y);
  const Expr d = sigma / (1 + sigma * (gamma1 + gamma2)) * (u1 + u2);
  SplitTrial<Expr> trial{u1 - gamma1 * d, u2 - gamma2 * d, e - weighted(term.v.step.diagonal, d)};
  w.propose(term.s, trial.s);
  w.propose(term.y, trial.y);
  w.propose(term.v, trial.v);
  return trial;
}

}  // namespace opsplit::detail
