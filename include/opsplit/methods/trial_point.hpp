#pragma once

#include "opsplit/problem/symbols.hpp"

// The lines that both methods share. Each also keeps what it computes as the trial point, for runs that ask for it.

namespace opsplit::detail {

template <class V>
Form<V> keep_with_witness(const Witnessed<V>& unknown, const Step& step, const Form<V>& argument,
                          const Form<V>& trial) {
  keep(unknown.twin, trial);
  keep(unknown.witness_vector, (argument - trial) / step);
  return trial;
}

/// x' = J[tau A](x - tau (C x + sum L* v - z)), given C x.
template <class Model, class V>
Form<V> primal_trial(const Symbols<Model>& w, const Form<V>& c_of_x) {
  Form<V> force = c_of_x - w.z();
  w.for_each_term([&](const auto& term) { force += operator_of(term).adjoint(dual_of(term)); });
  const Form<V> argument = w.x - w.tau * force;
  const Form<V> trial = resolved(w.A, w.tau, argument);
  return keep_with_witness(w.x, w.tau, Present<decltype(w.A)> ? argument : trial, trial);
}

/// p' = J[theta B^-1](p + theta (K at - r)).
template <class Part, class X, class Y>
Form<Y> dual_trial(const Branch<Part, X, Y>& branch, const Form<X>& at) {
  const auto& [B, K, p, theta, ruler, term] = branch;
  const Form<Y> argument = p + theta * (K(at) - K.shift());
  return keep_with_witness(p, theta, argument, inverse_resolved(B, theta, argument));
}

template <class G>
struct SplitTrial {
  Form<G> s, y, v;
};

/// s', y' and v', given what pulls on each: the resolvent of the equation r + s + y = L x.
template <class Fork, class G>
SplitTrial<G> split_trial(const Fork& term, const Form<G>& l_of_x, const Form<G>& pull_on_s, const Form<G>& pull_on_y) {
  const auto& [L, v, s, y, sigma, gamma1, gamma2, first, second, index] = term;
  const auto e = v + sigma * (l_of_x - L.shift());
  const auto u1 = s + gamma1 * (e - pull_on_s);
  const auto u2 = y + gamma2 * (e - pull_on_y);
  const auto d = sigma / (1 + sigma * (gamma1 + gamma2)) * (u1 + u2);
  const SplitTrial<G> trial{u1 - gamma1 * d, u2 - gamma2 * d, e - d};
  keep(s.twin, trial.s);
  keep(y.twin, trial.y);
  keep(v.twin, trial.v);
  return trial;
}

/// w <- w + lambda (target - w).
template <class V>
Assignment<V> relaxed(const Unknown<V>& w, const Coefficient& lambda, const Form<V>& target) {
  return {w.vector, w + lambda * (target - w)};
}

}  // namespace opsplit::detail
