// The lines that the methods on the lifted form share. They keep the trial point in the problem's own unknowns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "opsplit/methods/trial_point.hpp"
#include "opsplit/problem/lifted.hpp"

namespace opsplit::detail {

/// How a method uses the part A.
enum class Take : std::uint8_t { by_resolvent, by_gradient, as_row };

template <class Model, Take How>
class LiftedTrial : public Lifted<Model> {
  using V = typename Model::Vector;
  static constexpr bool has_backward = Present<decltype(Model::Problem::A)>;

 public:
  static constexpr bool backward_row = has_backward && How == Take::as_row;

  explicit LiftedTrial(const Symbols<Model>& symbols, bool forward_rows = false)
      : Lifted<Model>(symbols, {backward_row, forward_rows}), w_(symbols) {
    if (backward_row) this->dual_steps.push_back(w_.tau.inverse());
  }

  /// Of the smooth part of F.
  Stack gradient(const Stack& at) const {
    const auto x = hold(this->x_of(at));
    auto force = w_.C(x) - w_.z();
    if constexpr (has_backward && How == Take::by_gradient) force += mapped(w_.A, x);
    return this->on_x(force);
  }

  /// J[tau A] on x. Each y is free.
  Stack primal_trial(const Stack& argument) {
    const Form<V>& given = this->x_of(argument);
    const Form<V> x = resolved(w_.A, w_.tau, given);
    keep_with_witness(w_.x, w_.tau, has_backward ? given : x, x);
    Stack trial;
    trial.push(x_.emplace(x));
    return joined(trial, argument.tail(1));
  }

  /// J[sigma B^-1] on the rows of the terms, and on that of A.
  Stack dual_trial(const Stack& argument) {
    Stack trial;
    this->for_each_branch([&](const auto& branch, std::size_t row) {
      const auto& given = argument.at(row, branch.p.like());
      trial.push(keep_with_witness(branch.p, branch.theta, given, inverse_resolved(branch.B, branch.theta, given)));
    });
    if constexpr (backward_row) {
      const Form<V> given = w_.tau * argument.at(trial.size(), w_.x.like());
      trial.push((given - keep_with_witness(w_.x, w_.tau, given, x_.emplace(resolved(w_.A, w_.tau, given)))) / w_.tau);
    }
    return trial;
  }

  /// Keeps what the two above have not: y, the other part s = L x - r - y, v = K* p, and x if no resolvent gave it.
  void keep_rest(const Stack& primal, const Stack& dual) const {
    const Form<V> x = x_.value_or(this->x_of(primal));
    if (!x_) keep_trial(w_.x, x);
    if constexpr (has_backward && How == Take::by_gradient)
      w_.plan.only(with_trial_point, [&] { keep(w_.x.witness_vector, mapped(w_.A, x)); });
    std::size_t row = 0;
    std::size_t block = 0;
    w_.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        const auto& y = primal.at(++block, term.y.like());
        keep_trial(term.y, y);
        w_.plan.only(with_trial_point, [&] {
          keep(term.s.twin, term.L(x) - term.L.shift() - y);
          keep(term.v.twin, term.first.K.adjoint(dual.at(row, term.first.p.like())));
        });
      }
      row += IsFork<Term> ? 2 : 1;
    });
  }

 private:
  const Symbols<Model>& w_;
  std::optional<Form<V>> x_;
};

}  // namespace opsplit::detail
