#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// The larger of two numbers, and NaN if either is. `std::max(0.0, NaN)` is 0, which would pass for convergence.
template <std::floating_point Real>
Real max_or_nan(Real a, Real b) {
  return a >= b || std::isnan(a) ? a : b;
}

/// A formula in numbers that change between runs of a plan: steps, weights, and the sums that a plan takes.
///
/// Zero absorbs: 0 * infinity and x / 0 are 0. That makes a weight of zero switch its function off.
///
/// What builds formulas is marked cold, here and in `Form`. The compiler then spends little on all code that records.
class Coefficient {
 public:
  template <class Number = int>
    requires std::is_arithmetic_v<Number>
  Coefficient(Number constant = 0) : constant_(constant) {}
  [[gnu::cold, gnu::noinline]] Coefficient(const Coefficient&) = default;
  [[gnu::cold, gnu::noinline]] Coefficient& operator=(const Coefficient&) = default;
  Coefficient(Coefficient&&) = default;
  [[gnu::cold, gnu::noinline]] Coefficient& operator=(Coefficient&&) = default;
  [[gnu::noinline]] ~Coefficient() = default;

  /// Follows `number`, which must outlive every copy.
  static Coefficient watching(const double& number) { return {Operation::watch, 0, 0, &number}; }
  static Coefficient watching(const Wide& number) { return {Operation::watch_wide, 0, 0, &number}; }

  bool is_constant(Wide value) const { return !node_ && constant_ == value; }
  /// The constant NaN stands for a number that cannot be had, and spreads through sums and products.
  bool is_unknown() const { return !node_ && std::isnan(constant_); }
  Wide value() const;
  double operator()() const { return static_cast<double>(value()); }
  explicit operator double() const { return (*this)(); }

  [[gnu::cold, gnu::noinline]] friend Coefficient operator+(const Coefficient& a, const Coefficient& b) {
    if (a.is_constant(0) || b.is_constant(0)) return a.is_constant(0) ? b : a;
    return join(Operation::add, a, b);
  }
  [[gnu::cold, gnu::noinline]] friend Coefficient operator*(const Coefficient& a, const Coefficient& b) {
    if (a.is_constant(1) || b.is_constant(1)) return a.is_constant(1) ? b : a;
    return join(Operation::multiply, a, b);
  }
  friend Coefficient operator/(const Coefficient& a, const Coefficient& b) { return join(Operation::divide, a, b); }
  friend Coefficient operator-(const Coefficient& a) { return -1 * a; }
  friend Coefficient operator-(const Coefficient& a, const Coefficient& b) { return a + -b; }
  friend Coefficient larger(const Coefficient& a, const Coefficient& b) { return join(Operation::larger, a, b); }
  friend Coefficient magnitude(const Coefficient& a) { return larger(a, -a); }
  friend Coefficient square_root(const Coefficient& a) { return join(Operation::root, a, 0); }
  friend Coefficient reciprocal(const Coefficient& a) { return 1 / a; }
  /// 1 if a is zero, and otherwise 0.
  friend Coefficient if_zero(const Coefficient& a) { return 1 - a / a; }
  /// a if that is finite, else b.
  friend Coefficient finite_or(const Coefficient& a, const Coefficient& b) { return join(Operation::finite, a, b); }
  Coefficient& operator+=(const Coefficient& other) { return *this = *this + other; }

 private:
  enum class Operation : std::uint8_t { watch, watch_wide, add, multiply, divide, larger, root, finite };
  struct Node;

  Coefficient(Operation operation, const Coefficient& a, const Coefficient& b, const void* watched);

  [[gnu::cold, gnu::noinline]] static Coefficient join(Operation operation, const Coefficient& a,
                                                       const Coefficient& b) {
    if (!a.node_ && !b.node_) return compute(operation, a.constant_, b.constant_);
    if (operation != Operation::finite && (a.is_unknown() || b.is_unknown())) return not_a_number;
    return {operation, a, b, nullptr};
  }

  static Wide compute(Operation operation, Wide a, Wide b) {
    switch (operation) {
      case Operation::add:
        return a + b;
      case Operation::multiply:
        return a == 0 || b == 0 ? 0 : a * b;
      case Operation::divide:
        return b == 0 ? 0 : a / b;
      case Operation::larger:
        return max_or_nan(a, b);
      case Operation::root:
        return std::sqrt(a);
      default:
        return std::isfinite(a) ? a : b;
    }
  }

  Wide constant_ = 0;
  std::shared_ptr<const Node> node_;
};

// The same for a formula in plain numbers.
inline double reciprocal(double a) { return a == 0 ? 0 : 1 / a; }
inline double if_zero(double a) { return a == 0 ? 1 : 0; }

struct Coefficient::Node {
  Operation operation;
  Coefficient a, b;
  const void* watched;
};

[[gnu::cold, gnu::noinline]] inline Coefficient::Coefficient(Operation operation, const Coefficient& a,
                                                             const Coefficient& b, const void* watched)
    : node_(std::make_shared<const Node>(Node{operation, a, b, watched})) {}

[[gnu::noinline]] inline Wide Coefficient::value() const {
  if (!node_) return constant_;
  if (node_->operation == Operation::watch) return *static_cast<const double*>(node_->watched);
  if (node_->operation == Operation::watch_wide) return *static_cast<const Wide*>(node_->watched);
  return compute(node_->operation, node_->a.value(), node_->b.value());
}

}  // namespace opsplit::detail
