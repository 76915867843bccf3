#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <numbers>

#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

namespace opsplit::detail {

/// The positive semidefinite matrices, as their lower triangles with the entries off the diagonal times sqrt(2). The
/// parameter is their order. G X = R^-1 X R^-*, where R* Z R = R^-1 S R^-* is diagonal.
template <std::same_as<double> Real>
class SemidefiniteBarrier final : public Barrier {
  using Matrix = Eigen::MatrixX<Real>;
  using View = Eigen::Map<Matrix>;

 public:
  double degree(std::size_t size) const override { return std::floor(std::sqrt(2 * static_cast<double>(size))); }
  std::size_t work_size(std::size_t size) const override { return 2 * size * std::size_t{parts}; }

  void centre(std::size_t /*size*/, double order, double* e) const override {
    for_each_entry(static_cast<Index>(order), [&](Index i, Index j, double /*factor*/) { *e++ = i == j ? 1 : 0; });
  }

  /// With S = Ls Ls*, Z = Lz Lz* and Lz* Ls = U l V*, R^-* = Lz U l^-1/2. Near the path the l are all alike, so their
  /// squares lose nothing.
  bool scale(const ConeAt& cone) const override {
    for (const Part factor : {of_s, of_z}) {
      View L = unpacked(cone, factor == of_s ? cone.s : cone.z, factor);
      if (Eigen::LLT<Eigen::Ref<Matrix>>(L).info() != Eigen::Success) return false;
      L.template triangularView<Eigen::StrictlyUpper>().setZero();
    }
    const View M = part(cone, second) = part(cone, of_z).transpose().lazyProduct(part(cone, of_s));
    const auto solver = decomposed(part(cone, first) = M.transpose().lazyProduct(M), Eigen::ComputeEigenvectors);
    const auto& V = solver->eigenvectors();
    auto l = part(cone, eigenvalues).col(0);
    l = solver->eigenvalues().cwiseSqrt();
    part(cone, adjoint) = part(cone, of_z).lazyProduct(part(cone, first) = M.lazyProduct(V));
    for (Index j = 0; j < l.size(); ++j) part(cone, adjoint).col(j) /= l[j] * std::sqrt(l[j]);
    part(cone, scaling) = part(cone, adjoint).transpose();
    return l[0] > 0;
  }

  /// X becomes M X M*. The columns of a program are mostly sparse, so zeros are passed over.
  void apply(const ConeAt& cone, Map map, double* x) const override {
    const View M = part(cone, map == Map::scaling ? scaling : adjoint);
    const View X = unpacked(cone, x, first);
    auto column = part(cone, second).col(0);
    const Index n = M.rows();
    std::fill_n(x, cone.size, 0.0);
    for (Index k = 0; k < n; ++k) {
      if (X.col(k).isZero(0)) continue;
      column.setZero();
      for (Index i = 0; i < n; ++i)
        if (X(i, k) != 0) column += X(i, k) * M.col(i);
      for (Index j = 0, done = 0; j < n; done += n - j++)
        Eigen::VectorX<Real>::Map(x + done, n - j) += M(j, k) * column.tail(n - j);
    }
    for_each_entry(n, [&](Index /*i*/, Index /*j*/, double factor) { *x++ *= factor; });
  }

  void aim(const ConeAt& cone, double target, const double* ds, const double* dz, double* out) const override {
    const View S = unpacked(cone, ds, first);
    const View Z = unpacked(cone, dz, second);
    const auto l = part(cone, eigenvalues).col(0);
    for_each_entry(l.size(), [&](Index i, Index j, double factor) {
      const double product = S.col(i).dot(Z.col(j)) + Z.col(i).dot(S.col(j));
      *out++ = (i == j ? target / l[i] - l[i] : 0) - factor * product / (l[i] + l[j]);
    });
  }

  /// By the least eigenvalue of L^-1 D L^-*, where L L* is the point.
  double longest_step(const ConeAt& cone, bool is_dual, const double* direction, double bound) const override {
    const View L = part(cone, is_dual ? of_z : of_s);
    View D = unpacked(cone, direction, first);
    for (int side = 0; side < 2; ++side) {
      for (Index j = 0; j < D.cols(); ++j) {
        for (Index k = 0; k < j; ++k) D.col(j) -= L(j, k) * D.col(k);
        D.col(j) /= L(j, j);
      }
      D.transposeInPlace();
    }
    const double rate = -decomposed(D, Eigen::EigenvaluesOnly)->eigenvalues()[0];
    return rate * bound > 1 ? 1 / rate : bound;
  }

 private:
  /// The square matrices that it keeps. The last two are for any use.
  enum Part : std::uint8_t { scaling, adjoint, of_s, of_z, eigenvalues, first, second, parts };

  static View part(const ConeAt& cone, Part which) {
    const auto n = static_cast<Index>(cone.parameter);
    return View(cone.work + which * n * n, n, n);
  }

  static void for_each_entry(Index order, const auto& visit) {
    for (Index j = 0; j < order; ++j)
      for (Index i = j; i < order; ++i) visit(i, j, i == j ? 1 : std::numbers::sqrt2);
  }

  static View unpacked(const ConeAt& cone, const double* x, Part into) {
    View X = part(cone, into);
    for_each_entry(X.rows(), [&](Index i, Index j, double factor) { X(i, j) = X(j, i) = *x++ / factor; });
    return X;
  }

  struct Solver : Eigen::SelfAdjointEigenSolver<Matrix> {
    Index size() const { return order * order; }
    Index order = 0;
  };

  static Temporary<Solver> decomposed(const View& X, int options) {
    Temporary<Solver> solver([&](const Solver& idle) { return idle.order == X.rows(); }, [] { return Solver(); });
    solver->order = X.rows();
    solver->compute(X, options);
    return solver;
  }
};

/// The symmetric part of the matrix with these entries is positive semidefinite.
template <std::invocable<std::size_t, std::size_t> Entry, class Real = double>
void keep_semidefinite(ConicForm& form, std::size_t order, const Entry& entry) {
  if (order == 0) return;
  form.cone<SemidefiniteBarrier<Real>>(order * (order + 1) / 2, static_cast<double>(order));
  for (std::size_t j = 0; j < order; ++j) {
    form.row({entry(j, j)});
    for (std::size_t i = j + 1; i < order; ++i) form.row({std::sqrt(0.5) * entry(i, j), std::sqrt(0.5) * entry(j, i)});
  }
}

}  // namespace opsplit::detail
