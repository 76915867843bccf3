#pragma once

#include "opsplit/detail/catalogue/scalar_math.hpp"
#include "opsplit/functions/sets/semidefinite_cone.hpp"

// f(X) = -log det X inside the semidefinite cone: the log barrier of the eigenvalues
// f*(Y) = -n - log det(-S), where S is the self-adjoint part of Y

namespace opsplit {
namespace detail {

struct NegativeLogDet {
  using OpsplitBarrier = void;  ///< Of a cone, and its prox mixes the entries' errors as the projection does.
  static Index opsplit_cone_size(Index size) { return size; }

  template <TiledVector V, bool Conjugate = false>
  void prox(RealOf<V> step, const V& x, V& out) const {
    require_output(x, out);
    const Index n = square(x).rows();
    const auto root = [step]<class Real>(Real value) { return scalar::positive_root<Real>(value, step); };
    map_eigenvalues<Conjugate>(entries(out = x), n, [&](auto& S) { S.assemble(n, root); });
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    prox<V, true>(step, x, out);
  }

  template <TiledVector V>
  Accumulator value(const V& x) const {
    const auto X = square(x);
    return barrier(X) + indicator((X - X.adjoint()).blueNorm() <= membership_slack<RealOf<V>> * length_of(x));
  }

  Accumulator conjugate_value(const TiledVector auto& x) const { return barrier(-square(x)) - std::sqrt(size_of(x)); }
  void validate(const TiledVector auto& x) const { square(x); }

  OPSPLIT_CALLABLE

 private:
  template <class V>
  static Eigen::Map<const Eigen::MatrixX<ScalarOf<V>>> square(const V& x) {
    semidefinite_cone().validate(x);
    const Index n = std::llround(std::sqrt(size_of(x)));
    return {entries(x).data(), n, n};
  }

  template <class Matrix, class Work = Precise<typename Matrix::Scalar>>
  static Accumulator barrier(const Matrix& X) {
    const Temporary<Eigen::MatrixX<Work>> S(X.rows(), X.rows());
    *S = (X.template cast<Work>() + X.adjoint().template cast<Work>()) / 2;
    const bool definite = Eigen::LLT<Eigen::Ref<Eigen::MatrixX<Work>>>(*S).info() == Eigen::Success;
    return definite ? -2 * S->diagonal().real().array().log().sum() : infinity;
  }
};

}  // namespace detail

/// -log det X on the self-adjoint positive definite matrices, given as such or as a vector of all n^2 entries.
inline detail::NegativeLogDet negative_log_det() { return {}; }

}  // namespace opsplit
