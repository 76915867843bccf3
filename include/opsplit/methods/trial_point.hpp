#pragma once

#include <tuple>

#include "opsplit/problem/symbols.hpp"

// The lines that both methods share. Each also keeps what it computes as the trial point, for runs that ask for it.
// M is the medium of the forms.

namespace opsplit::detail {

template <class V, class M>
void keep_trial(const Unknown<V, M>& w, const Form<V, M>& trial) {
  w.plan().only(with_trial_point, [&] { keep(w.twin, trial); });
  w.plan().only(with_pace, [&] {
    const Form<V, M> stride = hold(weighted(w.units, trial - w));
    const auto length = norm_of(stride);
    w.pace.squared += length * length / w.step;
    w.pace.alignment += dot(stride, weighted(w.units, w - Form<V, M>(w.plan(), w.anchor))) / w.step;
  });
}

template <class V, class M>
Form<V, M> keep_with_witness(const Witnessed<V, M>& w, const StepIn<M>& step, const Form<V, M>& argument,
                             const Form<V, M>& trial) {
  keep_trial(w, trial);
  w.plan().only(with_trial_point, [&] { keep(w.witness_vector, (argument - trial) / step); });
  return trial;
}

/// x' = J[tau A](x - tau (C x + sum L* v - z)), given C x.
template <class Model, class V, class M>
Form<V, M> primal_trial(const Symbols<Model, M>& w, const Form<V, M>& c_of_x) {
  Form<V, M> force = c_of_x - w.z();
  w.for_each_term([&](const auto& term) { force += operator_of(term).adjoint(dual_of(term)); });
  const Form<V, M> argument = w.x - w.tau * force;
  const Form<V, M> trial = resolved(w.A, w.tau, argument);
  return keep_with_witness(w.x, w.tau, Present<decltype(w.A)> ? argument : trial, trial);
}

/// p' = J[theta B^-1](p + theta (K at - r)).
template <class Part, class X, class Y, class M>
Form<Y, M> dual_trial(const Branch<Part, X, Y, M>& branch, const Form<X, M>& at) {
  const auto& [B, K, p, theta, ruler, term] = branch;
  const Form<Y, M> argument = p + theta * (K(at) - K.shift());
  return keep_with_witness(p, theta, argument, inverse_resolved(B, theta, argument));
}

template <class G, class M>
struct SplitTrial {
  Form<G, M> s, y, v;
};

/// s', y' and v', given what pulls on each: the resolvent of the equation r + s + y = L x.
template <class Fork, class G, class M>
SplitTrial<G, M> split_trial(const Fork& term, const Form<G, M>& l_of_x, const Form<G, M>& pull_on_s,
                             const Form<G, M>& pull_on_y) {
  const auto& [L, v, s, y, first, second, index] = term;
  const auto& [sigma, gamma1, gamma2] = std::tie(v.step, s.step, y.step);
  const auto e = v + sigma * (l_of_x - L.shift());
  const auto u1 = s + gamma1 * (e - pull_on_s);
  const auto u2 = y + gamma2 * (e - pull_on_y);
  const auto d = sigma / (1 + sigma * (gamma1 + gamma2)) * (u1 + u2);
  const SplitTrial<G, M> trial{u1 - gamma1 * d, u2 - gamma2 * d, e - d};
  keep_trial(s, trial.s);
  keep_trial(y, trial.y);
  keep_trial(v, trial.v);
  return trial;
}

/// w <- w + lambda (target - w).
template <class V, class M>
Assignment<V, M> relaxed(const Unknown<V, M>& w, const typename M::Number& lambda, const Form<V, M>& target) {
  return {w.vector, w + lambda * (target - w)};
}

}  // namespace opsplit::detail
