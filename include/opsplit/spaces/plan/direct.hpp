// Formulas that are computed on the spot, for vectors so small that running a plan would cost more than the
// arithmetic. Each function here is the counterpart of one that records.
#pragma once

#include <cmath>
#include <initializer_list>
#include <utility>

#include "opsplit/spaces/eigen.hpp"
#include "opsplit/spaces/plan/form.hpp"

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

/// Stands in for the plan during one run. An update takes effect at once, so the caller hands it a copy of the state.
struct Direct {
  using Number = double;
  using Total = Wide;

  static double watching(double number) { return number; }
  static const auto& like(const auto& vector) { return vector; }
  void join(Team* /*team*/) const {}

  template <class Compute>
  void only(Extras needs, const Compute& compute) const {
    if ((extras & needs) != 0) [[unlikely]]
      compute();
  }

  Extras extras;
  const Accuracy& accuracy;
  Outcome outcome = Outcome::done;
};

/// The vector itself. That it is zero is known when compiling, so absent terms leave nothing behind here either.
template <HilbertVector V>
class Form<V, Direct> {
 public:
  static Form zero(Direct& run, const V& /*like*/) { return {run, V::Zero(), true}; }
  template <EigenObject Value>
  Form(Direct& run, const Value& value, bool is_zero = false) : run_(&run), is_zero_(is_zero) {
    value_.array() = value.array();
  }
  Form(const Form& other) : Form(other.plan(), other.value_, other.is_zero_) {}
  Form& operator=(const Form& other) {
    if (this != &other) copy_small(other.value_, value_);
    is_zero_ = other.is_zero_;
    return *this;
  }
  ~Form() = default;

  Direct& plan() const { return *run_; }
  const V& like() const { return value_; }
  const V& value() const { return value_; }
  bool is_zero() const { return is_zero_; }
  bool is_short() const { return true; }

  Form& operator+=(const Form& other) { return *this = *this + other; }
  friend Form operator+(const Form& a, const Form& b) {
    return a.is_zero_ ? b : b.is_zero_ ? a : Form(a.plan(), a.value_ + b.value_);
  }
  friend Form operator-(const Form& a, const Form& b) { return b.is_zero_ ? a : Form(a.plan(), a.value_ - b.value_); }
  friend Form operator*(double factor, const Form& a) {
    return a.is_zero_ ? a : Form(a.plan(), static_cast<RealOf<V>>(factor) * a.value_);
  }

 private:
  V value_;
  Direct* run_;
  bool is_zero_;
};

template <class V>
Form<V, Direct> hold(const Form<V, Direct>& form) {
  return form;
}

template <class V>
void keep(V& target, const Form<V, Direct>& value) {
  copy_small(value.value(), target);
}

template <class V>
void update(std::initializer_list<Assignment<V, Direct>> together) {
  for (const auto& [target, value] : together) keep(target, value);
}

// Operators and reductions get copies of the forms, which can then stay in registers.

template <class V>
Wide norm_of(Form<V, Direct> x) {
  return std::sqrt(squared_norm(x.value()));
}

template <class V>
Wide dot(Form<V, Direct> x, Form<V, Direct> y) {
  return inner_product(x.value(), y.value());
}

/// After a non-finite output, no other operator is called.
template <class X, class Y, class Kernel>
Form<Y, Direct> transform_whole(Form<X, Direct> x, const Y& /*like*/, double parameter, const Kernel& kernel) {
  Y out = Y::Zero();
  if (x.plan().outcome == Outcome::done) {
    kernel(parameter, x.value(), out);
    if ((RealOf<Y>{0} * out).sum() != ScalarOf<Y>{0}) x.plan().outcome = Outcome::non_finite;
  }
  return {x.plan(), out};
}

template <class X, class Y, class Kernel>
Form<Y, Direct> transform_tiles(Form<X, Direct> x, const Y& /*like*/, Tiling tiling, double parameter,
                                const Kernel& kernel) {
  const auto blocks = [&](Index size) { return tiling.sites > 0 ? size / tiling.sites : 1; };
  Y out;
  kernel(parameter, whole_tile(x.value(), blocks(x.value().size())), whole_tile(out, blocks(out.size())));
  return {x.plan(), out};
}

template <class Action>
void call(Direct& run, const Action& action) {
  if (run.outcome == Outcome::done) run.outcome = action();
}

}  // namespace opsplit::detail
