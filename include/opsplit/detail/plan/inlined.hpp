// Formulas that are computed on the spot, for vectors so small that running a plan would cost more than the
// arithmetic. Each function here is the counterpart of one that records.
#pragma once

#include "opsplit/detail/plan/step.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit::detail {

/// A vector of fixed size that fills a few registers at most.
template <class V>
concept SmallVector = EigenPlain<V> && V::SizeAtCompileTime > 0 && V::SizeAtCompileTime <= 32 &&
                      sizeof(typename V::RealScalar) <= sizeof(double);

/// In whole registers. A compiler copies an object in narrower pieces, and loading those as one stalls.
template <SmallVector V>
void copy_small(const V& from, V& to) {
  to.array() = from.array();
}

/// Stands in for the plan during one run.
struct InlinedRun {
  const Accuracy& accuracy;
  Outcome outcome = Outcome::done;
};

/// The vector itself. That it is zero is known when compiling, so absent terms leave nothing behind here either.
template <HilbertVector V>
class Inlined {
 public:
  using Number = double;

  static Inlined zero(InlinedRun& run) { return {run, V::Zero(), true}; }
  template <EigenObject Value>
  Inlined(InlinedRun& run, const Value& value, bool is_zero = false) : run_(&run), is_zero_(is_zero) {
    value_.array() = value.array();
  }
  Inlined(const Inlined& other) : Inlined(other.plan(), other.value_, other.is_zero_) {}
  Inlined& operator=(const Inlined& other) {
    if (this != &other) copy_small(other.value_, value_);
    is_zero_ = other.is_zero_;
    return *this;
  }
  ~Inlined() = default;

  InlinedRun& plan() const { return *run_; }
  const V& like() const { return value_; }
  const V& value() const { return value_; }
  bool is_zero() const { return is_zero_; }

  Inlined& operator+=(const Inlined& other) { return *this = *this + other; }
  friend Inlined operator+(const Inlined& a, const Inlined& b) {
    return a.is_zero_ ? b : b.is_zero_ ? a : Inlined(a.plan(), a.value_ + b.value_);
  }
  friend Inlined operator-(const Inlined& a, const Inlined& b) {
    return b.is_zero_ ? a : Inlined(a.plan(), a.value_ - b.value_);
  }
  friend Inlined operator*(double factor, const Inlined& a) {
    return a.is_zero_ ? a : Inlined(a.plan(), static_cast<RealOf<V>>(factor) * a.value_);
  }
  friend Inlined operator*(const BasicStep<double>& step, const Inlined& a) {
    return step.size * weighted(step.diagonal, a);
  }
  friend Inlined operator/(const Inlined& a, const BasicStep<double>& step) { return step.inverse() * a; }
  friend Inlined materialize(const Inlined& a) { return a; }

  friend Inlined weighted(const Diagonal* diagonal, const Inlined& x) {
    if (diagonal == nullptr || x.is_zero_) return x;
    using Weights = Eigen::Array<double, V::RowsAtCompileTime, V::ColsAtCompileTime>;
    return {x.plan(), Weights::Map(diagonal->entries.begin()).template cast<RealOf<V>>() * x.value_.array()};
  }

  // Operators and reductions get copies of the expressions, which can then stay in registers.
  friend Accumulator norm_of(Inlined x) { return length_of(x.value_); }
  friend Accumulator dot(Inlined x, Inlined y) { return inner_product(x.value_, y.value_); }

 private:
  V value_;
  InlinedRun* run_;
  bool is_zero_;
};

/// After a non-finite output, no other operator is called.
template <class X, class Y, class Kernel>
Inlined<Y> transform_whole(Inlined<X> x, const Y& /*like*/, double parameter, const Kernel& kernel) {
  Y out = Y::Zero();
  if (x.plan().outcome == Outcome::done) {
    kernel(parameter, x.value(), out);
    if ((RealOf<Y>{0} * out).sum() != ScalarOf<Y>{0}) x.plan().outcome = Outcome::non_finite;
  }
  return {x.plan(), out};
}

template <class X, class Y, class Kernel>
Inlined<Y> transform_tiles(Inlined<X> x, const Y& /*like*/, Tiling tiling, double parameter, const Kernel& kernel) {
  const auto blocks = [&](Index size) { return tiling.sites > 0 ? size / tiling.sites : 1; };
  Y out;
  kernel(parameter, whole_tile(x.value(), blocks(x.value().size())), whole_tile(out, blocks(out.size())));
  return {x.plan(), out};
}

/// A problem's datum, which may be absent.
template <class V, class Data>
Inlined<V> inlined_datum(InlinedRun& run, const Data& data) {
  if constexpr (Present<Data>)
    return {run, V::Map(entries(unwrap(data)).data())};
  else
    return Inlined<V>::zero(run);
}

}  // namespace opsplit::detail
