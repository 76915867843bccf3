#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/catalogue/data.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// f(x) = <x, Q x> / 2 + <q, x>
// f*(p) = <p - q, Q^+ (p - q)> / 2 if p - q is in the range of Q

namespace opsplit::detail {

/// What needs nothing but products with Q.
template <class Operator, class Data>
class QuadraticForm {
 public:
  using OpsplitQuadraticForm = void;

  QuadraticForm(Operator&& Q, Data q) : operator_(std::move(Q)), q_(std::move(q)) {
    auto x = domain();
    validate(x);
    // Q x = Q* x at one generic x shows that Q is self-adjoint.
    FixedNoise noise;
    fill_with_noise(x, noise);
    auto image = domain();
    auto difference = domain();
    members(operator_).apply(std::as_const(x), image);
    members(operator_).apply_adjoint(std::as_const(x), difference);
    axpby(-1, image, 1, difference);
    // x may lie near the null space, so the gain of Q is taken from its image too.
    const Accumulator length = length_of(x);
    const Accumulator first = length_of(image);
    if (first > 0) axpby(1 / first, image, 0, x);
    members(operator_).apply(std::as_const(x), image);
    require(length_of(difference) <= std::sqrt(epsilon_of<decltype(x)>) * std::max(first, length * length_of(image)),
            "the Q of a quadratic must be symmetric");
  }

  template <Beside<Data> V>
  void gradient(const V& x, V& out) const {
    out = *product(x);
    axpby(1, q(x), 1, out);
  }

  template <Beside<Data> V>
  Accumulator value(const V& x) const {
    return inner_product(*product(x), x) / 2 + inner_product(q(x), x);
  }

  template <class V>
    requires(ListsEntries<Operator, V> && !is_combination<Operator>)
  bool list_hessian(const V& x, EntrySink& sink) const {
    return list_entries(operator_, x, sink);
  }

  auto domain() const { return zero_like(unwrap(q_)); }

  void validate(const HilbertVector auto& x) const {
    require_fits(name, unwrap(q_), x);
    validate_operator(operator_, x);
    if constexpr (HasRowsAndCols<Operator>)
      require(members(operator_).rows() == members(operator_).cols(),
              "the Q of a quadratic must be square, but has size ", members(operator_).rows(), 'x',
              members(operator_).cols());
  }

 protected:
  template <class V>
  Temporary<V> product(const V& x) const {
    Temporary<V> result(x);
    members(operator_).apply(x, *result);
    return result;
  }

  template <class V>
  decltype(auto) q(const V& like) const {
    return as_vector(name, q_, like);
  }

  /// The squared distance from the range of Q within which p - q counts as in it.
  template <class V>
  Accumulator range_slack(const V& p) const {
    return epsilon_of<V> * (squared_norm(p) + squared_norm(unwrap(q_)));
  }

  Operator operator_;

 private:
  static constexpr const char* name = "the vector q of a quadratic";

  Data q_;
};

}  // namespace opsplit::detail
