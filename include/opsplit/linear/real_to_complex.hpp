#pragma once

#include <Eigen/Core>
#include <complex>
#include <concepts>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/share_out.hpp"

// L x = x + 0 i, and L* y = Re y

namespace opsplit {
namespace detail {

template <class Y, class X>
concept ComplexOf = TiledVector<X> && TiledVector<Y> && std::same_as<ScalarOf<Y>, std::complex<ScalarOf<X>>>;

class RealToComplex {
 public:
  using OpsplitIsometry = void;

  explicit RealToComplex(Index size) : size_(size) { require(size >= 0, "a vector cannot have ", size, " entries"); }

  Index rows() const { return size_; }
  Index cols() const { return size_; }
  static double norm_bound() { return 1; }

  template <TiledVector X>
  auto range_for(const X& /*x*/) const {
    static_assert(std::floating_point<ScalarOf<X>>, "real_to_complex needs real vectors");
    return Eigen::VectorX<std::complex<EntryReal<X>>>::Zero(size_).eval();
  }

  template <Evidence Allowed, class Y>
  auto domain_for(const Y& /*y*/) const {
    if constexpr (TiledVector<Y>)
      return Eigen::VectorX<EntryReal<Y>>::Zero(size_).eval();
    else if constexpr (Allowed == Evidence::sizes)
      return Eigen::VectorXd::Zero(size_).eval();
    else
      return None{};
  }

  template <TiledVector X, ComplexOf<X> Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    copy_real_parts(entries(x).data(), entries(out).data());
  }

  template <TiledVector X, ComplexOf<X> Y>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    copy_real_parts(entries(y).data(), entries(out).data());
  }

  OPSPLIT_CALLABLE

 private:
  void copy_real_parts(const auto* from, auto* to) const {
    share_out(size_, 8192, size_, [=](Index first, Index end) {
      for (Index i = first; i < end; ++i) to[i] = std::real(from[i]);
    });
  }

  Index size_;
};

}  // namespace detail

/// From real vectors of `size` entries to complex ones. As the last factor of a complex operator, it makes x real.
inline detail::RealToComplex real_to_complex(Index size) { return detail::RealToComplex(size); }

}  // namespace opsplit
