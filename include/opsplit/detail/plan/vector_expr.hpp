#pragma once

#include <initializer_list>

#include "opsplit/detail/plan/coefficient.hpp"
#include "opsplit/detail/plan/plan.hpp"

namespace opsplit::detail {

struct Summand {
  Buffer* buffer;
  Coefficient coefficient;
};

/// A vector in a formula that a plan is recording. Sums and multiples only collect coefficients; a loop is recorded
/// when an operator needs the vector or when it is assigned. So lines that a method writes apart run as one loop,
/// and identities and absent terms leave nothing behind.
class VectorExpr {
 public:
  using Number = Coefficient;

  /// Zero, in the space of `like`.
  static VectorExpr zero(Plan& plan, VectorRef like);
  /// Whatever `vector` holds when the plan runs, before its updates.
  VectorExpr(Plan& plan, VectorRef vector);
  VectorExpr(Plan& plan, Buffer& buffer);
  VectorExpr(const VectorExpr& other);
  VectorExpr& operator=(const VectorExpr& other);
  ~VectorExpr();

  Plan& plan() const { return *plan_; }
  VectorRef space() const { return space_; }
  const List<Summand>& summands() const { return summands_; }
  bool is_zero() const { return summands_.empty(); }
  /// Whether it is cheaper to compute again in each sum than to materialise.
  bool is_short() const { return summands_.size() <= 3; }

  /// A buffer that holds this vector, computing it if need be.
  Buffer& buffer() const;
  /// A new temporary that holds this vector.
  VectorExpr copy() const;

  VectorExpr& operator+=(const VectorExpr& other) { return *this = plus(1, other); }
  friend VectorExpr operator+(const VectorExpr& a, const VectorExpr& b) { return a.plus(1, b); }
  friend VectorExpr operator-(const VectorExpr& a, const VectorExpr& b) { return a.plus(-1, b); }
  friend VectorExpr operator*(const Coefficient& factor, const VectorExpr& a) { return a.times(factor); }
  friend VectorExpr operator-(const VectorExpr& a) { return a.times(-1); }

 private:
  VectorExpr() = default;
  VectorExpr plus(const Coefficient& factor, const VectorExpr& other) const;
  VectorExpr times(const Coefficient& factor) const;

  Plan* plan_ = nullptr;
  VectorRef space_;
  List<Summand> summands_;
};

/// The same with the type of its vectors, for a part that records its own statements.
template <HilbertVector V>
struct Recorded : VectorExpr {
  Recorded(const VectorExpr& expr) : VectorExpr(expr) {}
  const V& like() const { return space().template as<V>(); }
};

/// Computes x here, once, instead of inside every sum that uses it.
VectorExpr materialize(const VectorExpr& x);

/// Records `target = value` here, for a target that the plan does not read.
void store(VectorRef target, const VectorExpr& value);

struct Assignment {
  VectorRef target;
  VectorExpr value;
};

/// Records assignments in one space, at most three, for the end of the plan. Every formula sees the old values.
void update(const List<Assignment>& together);
void update(VectorRef target, const VectorExpr& value);

/// A problem's datum in the space of `like`: zero if it is absent, and copied only if its type differs, as `Vector3d`
/// does from `VectorXd`.
VectorExpr datum(Plan& plan, VectorRef data, VectorRef like);

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/plan/vector_expr.ipp"
#endif
