#pragma once

#include <cmath>
#include <cstddef>

#include "opsplit/detail/plan/coefficient.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

struct Coefficient::Node {
  Operation operation;
  Coefficient a, b;
  const void* number = nullptr;
  std::size_t owners = 1;
};

OPSPLIT_COLD OPSPLIT_INLINE Coefficient::Coefficient(const Coefficient& other)
    : constant_(other.constant_), node_(other.node_) {
  if (node_ != nullptr) ++node_->owners;
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient& Coefficient::operator=(const Coefficient& other) {
  if (this == &other) return *this;
  const Coefficient old = from(node_);  // released last, since it may own `other`
  constant_ = other.constant_;
  node_ = other.node_;
  if (node_ != nullptr) ++node_->owners;
  return *this;
}

[[gnu::noinline]] OPSPLIT_INLINE Coefficient::~Coefficient() {
  if (node_ != nullptr && --node_->owners == 0) delete node_;
}

OPSPLIT_INLINE Coefficient Coefficient::from(Node* node) {
  Coefficient result;
  result.node_ = node;
  return result;
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient Coefficient::by_reference(const double& number) {
  return from(new Node{Operation::read, 0, 0, &number});
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient Coefficient::by_reference(const long double& number) {
  return from(new Node{Operation::read_wide, 0, 0, &number});
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient& Coefficient::operator+=(const Coefficient& other) {
  return *this = *this + other;
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient Coefficient::join(Operation operation, const Coefficient& a,
                                                          const Coefficient& b) {
  if (operation == Operation::add || operation == Operation::multiply) {
    const Accumulator neutral = operation == Operation::add ? 0 : 1;
    if (a.is_constant(neutral)) return b;
    if (b.is_constant(neutral)) return a;
  }
  if (a.node_ == nullptr && b.node_ == nullptr) return compute(operation, a.constant_, b.constant_);
  if (operation != Operation::finite && (a.is_unknown() || b.is_unknown())) return not_a_number;
  return from(new Node{operation, a, b});
}

OPSPLIT_INLINE Accumulator Coefficient::compute(Operation operation, Accumulator a, Accumulator b) {
  switch (operation) {
    case Operation::add:
      return a + b;
    case Operation::subtract:
      return a - b;
    case Operation::multiply:
      return a == 0 || b == 0 ? 0 : a * b;
    case Operation::divide:
      return b == 0 ? 0 : a / b;
    case Operation::larger:
      return max_or_nan(a, b);
    case Operation::smaller:
      return -max_or_nan(-a, -b);
    case Operation::magnitude:
      return std::abs(a);
    case Operation::root:
      return std::sqrt(a);
    case Operation::if_zero:
      return a == 0 ? 1 : 0;
    default:
      return std::isfinite(a) ? a : b;
  }
}

[[gnu::noinline]] OPSPLIT_INLINE Accumulator Coefficient::value() const {
  if (node_ == nullptr) return constant_;
  if (node_->operation == Operation::read) return *static_cast<const double*>(node_->number);
  if (node_->operation == Operation::read_wide)
    return static_cast<Accumulator>(*static_cast<const long double*>(node_->number));
  return compute(node_->operation, node_->a.value(), node_->b.value());
}

}  // namespace opsplit::detail
