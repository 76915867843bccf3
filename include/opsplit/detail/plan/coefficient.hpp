#pragma once

#include <cstdint>
#include <type_traits>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/linkage.hpp"

namespace opsplit::detail {

/// A formula in numbers that change between runs of a plan: steps, weights, and the sums that a plan takes.
///
/// Zero absorbs: 0 * infinity and x / 0 are 0. That makes a weight of zero switch its function off.
class Coefficient {
 public:
  template <class Number = int>
    requires std::is_arithmetic_v<Number>
  Coefficient(Number constant = 0) : constant_(constant) {}
  Coefficient(const Coefficient& other);
  Coefficient& operator=(const Coefficient& other);
  ~Coefficient();

  /// Follows `number`, which must outlive every copy.
  static Coefficient by_reference(const double& number);
  static Coefficient by_reference(const long double& number);

  bool is_constant(Accumulator value) const { return node_ == nullptr && constant_ == value; }
  /// The constant NaN stands for a number that cannot be had, and spreads through sums and products.
  bool is_unknown() const { return node_ == nullptr && constant_ != constant_; }
  Accumulator value() const;
  double operator()() const { return static_cast<double>(value()); }
  explicit operator double() const { return (*this)(); }

  friend Coefficient operator+(const Coefficient& a, const Coefficient& b) { return join(Operation::add, a, b); }
  friend Coefficient operator*(const Coefficient& a, const Coefficient& b) { return join(Operation::multiply, a, b); }
  friend Coefficient operator/(const Coefficient& a, const Coefficient& b) { return join(Operation::divide, a, b); }
  friend Coefficient operator-(const Coefficient& a, const Coefficient& b) { return join(Operation::subtract, a, b); }
  friend Coefficient operator-(const Coefficient& a) { return join(Operation::multiply, -1, a); }
  friend Coefficient larger(const Coefficient& a, const Coefficient& b) { return join(Operation::larger, a, b); }
  friend Coefficient smaller(const Coefficient& a, const Coefficient& b) { return join(Operation::smaller, a, b); }
  friend Coefficient magnitude(const Coefficient& a) { return join(Operation::magnitude, a, 0); }
  friend Coefficient square_root(const Coefficient& a) { return join(Operation::root, a, 0); }
  friend Coefficient reciprocal(const Coefficient& a) { return join(Operation::divide, 1, a); }
  /// 1 if a is zero, and otherwise 0.
  friend Coefficient if_zero(const Coefficient& a) { return join(Operation::if_zero, a, 0); }
  /// a if that is finite, else b.
  friend Coefficient finite_or(const Coefficient& a, const Coefficient& b) { return join(Operation::finite, a, b); }
  Coefficient& operator+=(const Coefficient& other);

 private:
  enum class Operation : std::uint8_t {
    read,
    read_wide,
    add,
    subtract,
    multiply,
    divide,
    larger,
    smaller,
    magnitude,
    root,
    if_zero,
    finite
  };
  struct Node;

  static Coefficient join(Operation operation, const Coefficient& a, const Coefficient& b);
  static Coefficient from(Node* node);
  static Accumulator compute(Operation operation, Accumulator a, Accumulator b);

  Accumulator constant_ = 0;
  Node* node_ = nullptr;  ///< Shared between copies, which all belong to one solver and so to one thread at a time.
};

// The same for a formula in plain numbers.
template <std::floating_point Real>
Real reciprocal(Real a) {
  return a == 0 ? 0 : 1 / a;
}

template <std::floating_point Real>
Real if_zero(Real a) {
  return a == 0 ? 1 : 0;
}

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/plan/coefficient.ipp"
#endif
