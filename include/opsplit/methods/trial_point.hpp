#pragma once

#include <tuple>

#include "opsplit/problem/symbols.hpp"

// The lines that both methods share. Each also keeps what it computes as the trial point, for runs that ask for it.

namespace opsplit::detail {

template <class V>
void keep_trial(const Unknown<V>& w, const Form<V>& trial) {
  w.plan().only(with_trial_point, [&] { keep(w.twin, trial); });
  w.plan().only(with_pace, [&] {
    const Form<V> stride = hold(weighted(w.units, trial - w));
    const Coefficient length = norm_of(stride);
    w.pace.squared += length * length / w.step;
    w.pace.alignment += dot(stride, weighted(w.units, w - Form<V>(w.plan(), w.anchor))) / w.step;
  });
}

template <class V>
Form<V> keep_with_witness(const Witnessed<V>& w, const Step& step, const Form<V>& argument, const Form<V>& trial) {
  keep_trial(w, trial);
  w.plan().only(with_trial_point, [&] { keep(w.witness_vector, (argument - trial) / step); });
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
  const auto& [L, v, s, y, first, second, index] = term;
  const auto& [sigma, gamma1, gamma2] = std::tie(v.step, s.step, y.step);
  const auto e = v + sigma * (l_of_x - L.shift());
  const auto u1 = s + gamma1 * (e - pull_on_s);
  const auto u2 = y + gamma2 * (e - pull_on_y);
  const auto d = sigma / (1 + sigma * (gamma1 + gamma2)) * (u1 + u2);
  const SplitTrial<G> trial{u1 - gamma1 * d, u2 - gamma2 * d, e - d};
  keep_trial(s, trial.s);
  keep_trial(y, trial.y);
  keep_trial(v, trial.v);
  return trial;
}

/// w <- w + lambda (target - w).
template <class V>
Assignment<V> relaxed(const Unknown<V>& w, const Coefficient& lambda, const Form<V>& target) {
  return {w.vector, w + lambda * (target - w)};
}

}  // namespace opsplit::detail
