// A field y each of whose arrays meets its own axis only, as in MIC. With P and Q for the weighted N* N of its two
// rows, the equations of the images u and of y are
//
//     (... + G* P G) u + c G* P y = g        c P G u + (c^2 P + Q) y = h
//
// c^2 P + Q is tridiagonal along that axis. Eliminating y leaves G* P Q (c^2 P + Q)^-1 G in the equation of u, which
// the transform of the grid diagonalises.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/linear/symbol_spectrum.hpp"
#include "opsplit/detail/numerics/difference_band.hpp"
#include "opsplit/detail/systems/on_grid.hpp"

namespace opsplit::detail {

/// Sets `sums` to f(0, t[0]) + f(1, t[1]) + ... at each frequency, where t[a] is the eigenvalue of D* D along axis a.
class SumOverAxes {
 public:
  explicit SumOverAxes(const Grid& grid) {
    for (std::size_t a = 0; a < grid.shape.size(); ++a) gains_.push_back(gains_along(grid, a, {.forward = 1}));
  }

  /// f(a, 0) must be 0.
  template <class Real>
  void operator()(const auto& f, Eigen::ArrayX<Real>& sums) const {
    sums[0] = 0;
    Index stride = 1;
    for (std::size_t a = 0; a < gains_.size(); stride *= std::ssize(gains_[a++]))
      for (std::size_t k = 1; k < gains_[a].size(); ++k)
        sums.segment(static_cast<Index>(k) * stride, stride) =
            sums.head(stride) + static_cast<Real>(f(a, std::norm(gains_[a][k])));
  }

 private:
  std::vector<Filter::Gains> gains_;
};

/// Eliminates one such field, and finds it again once the images are known.
template <class Scalar>
class BandedElimination {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  BandedElimination(const SystemOnGrid& system, const GridForm::Field& field)
      : system_(system), field_(field), threads_(threads_for_lines(system.form.grid)) {
    const Grid& grid = system.form.grid;
    for (const Index length : grid.shape) bands_.emplace_back(length, grid.boundary == Boundary::periodic);
    Index stride = 1;
    for (const DifferenceBand<Real>& band : bands_) {
      axes_.push_back(axis_transform<BandLine, Scalar>({band.length(), stride, grid.size()}, threads_, &band));
      stride *= band.length();
    }
  }

  void factorize() {
    diagonal_ = field_.c * field_.c * system_.weights[field_.plain];
    for (std::size_t a = 0; a < bands_.size(); ++a) bands_[a].factorize(diagonal_, stiffness(a));
  }

  /// What it leaves for the images along one axis, where D* D has the eigenvalue t.
  double eigenvalue(std::size_t axis, double t) const {
    const double share = stiffness(axis) * t / (diagonal_ + stiffness(axis) * t);
    return system_.weights[field_.plain] * field_.outer[axis] * t * share;
  }

  /// Turns h into t = (c^2 P + Q)^-1 h, and subtracts c G* P t from g.
  OPSPLIT_COLD void record_elimination(Plan& plan) {
    record_inverse(plan);
    system_.subtract_coupling_from(field_, system_.blocks(), plan);
  }

  /// y = (c^2 P + Q)^-1 (h - c P G u). Making h from t again costs less than keeping it.
  OPSPLIT_COLD void record_substitution(Plan& plan) {
    const VectorRef y = system_.block(field_.block);
    const VectorExpr t(plan, y);
    const LinearNode& M = *system_.form.model.rows[field_.differences].entries[0].K;
    const VectorExpr plain = Coefficient::by_reference(diagonal_) * t - system_.coupling_to(field_, plan);
    update(y, plain + Coefficient::by_reference(system_.weights[field_.differences]) * M.apply_adjoint(M.apply(t)));
    plan.commit();
    record_inverse(plan);
  }

 private:
  double stiffness(std::size_t axis) const { return system_.weights[field_.differences] * field_.inner[axis]; }

  OPSPLIT_COLD void record_inverse(Plan& plan) {
    call(plan, [this] {
      auto* const blocks = system_.entries<Scalar>(field_.block);
      run_on_threads(threads_, [&](Index thread, Index threads) {
        for (Scalar* block = blocks; const auto& axis : axes_) {
          axis->for_share(thread, threads, [&](Index batch) { axis->run(block, batch, true, thread); });
          block += axis->lines.size;
        }
      });
      return Outcome::done;
    });
  }

  const SystemOnGrid& system_;
  const GridForm::Field& field_;
  Index threads_;
  double diagonal_ = 0;
  std::vector<DifferenceBand<Real>> bands_;
  std::vector<std::unique_ptr<AxisTransform<Scalar>>> axes_;
};

}  // namespace opsplit::detail
