// Fields whose differences mix the axes, as the symmetrised gradient of TGV does. In the letters of by_bands.hpp, no
// transform diagonalises both G* G and Q if the ends are mirrored. But all backward differences of y's arrays give a
// bound Q' that the sine transform diagonalises. So Q' takes the place of Q, and the step is one symmetric sweep of
// block Gauss-Seidel: u, y, and u again. That solves exactly a system which is larger by a positive semidefinite term
// [LST].
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <vector>

#include "opsplit/detail/systems/by_bands.hpp"

namespace opsplit::detail {

/// The half of that sweep which lies between the two solves for u. `Line` diagonalises D D* along an axis.
template <template <class, bool> class Line, class Scalar>
class GaussSeidelStep {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  explicit GaussSeidelStep(const SystemOnGrid& system)
      : system_(system),
        form_(system.form),
        transform_({form_.grid.shape, form_.grid.channels * std::ssize(form_.grid.shape)}),
        sum_over_axes_(form_.grid),
        inverses_(form_.fields.size(), Eigen::ArrayX<Real>(form_.sites())),
        g_(system.blocks()) {
    for (const std::size_t image : form_.images) g_[image] = kept_.add_zero(system.block(image));
  }

  void factorize() {
    for (std::size_t i = 0; const GridForm::Field& field : form_.fields) {
      Eigen::ArrayX<Real>& inverse = inverses_[i++];
      sum_over_axes_([&](std::size_t a, double t) { return system_.weights[field.differences] * field.inner[a] * t; },
                     inverse);
      inverse = (inverse + static_cast<Real>(field.c * field.c * system_.weights[field.plain])).inverse();
    }
  }

  /// record_images() records the solve that turns the right-hand side of u into u.
  OPSPLIT_COLD void record(Plan& plan, FunctionRef<void()> record_images) {
    for (const std::size_t image : form_.images) store(g_[image], {plan, system_.block(image)});
    record_images();
    for (const GridForm::Field& field : form_.fields) {
      const VectorRef y = system_.block(field.block);
      update(y, VectorExpr(plan, y) - system_.coupling_to(field, plan));
    }
    plan.commit();
    call(plan, [this] {
      for (std::size_t i = 0; i < inverses_.size(); ++i) solve_for(form_.fields[i], inverses_[i]);
      return Outcome::done;
    });
    // With one image and one field, g is read where it is kept and never copied back.
    const bool is_simple = form_.images.size() == 1 && form_.fields.size() == 1;
    for (std::size_t i = 0; !is_simple && i < form_.images.size(); ++i)
      update(system_.block(form_.images[i]), {plan, g_[form_.images[i]]});
    if (!is_simple) plan.commit();
    for (const GridForm::Field& field : form_.fields)
      system_.subtract_coupling_from(field, is_simple ? g_ : system_.blocks(), plan);
    record_images();
  }

 private:
  void solve_for(const GridForm::Field& field, const Eigen::ArrayX<Real>& inverse) {
    auto* const y = system_.entries<Scalar>(field.block);
    transform_.filter({&y, 1}, [&](Index first, Index site, Index count) {
      Eigen::Map<Eigen::ArrayX<Scalar>>(y + first, count) *= inverse.segment(site, count);
    });
  }

  const SystemOnGrid& system_;
  const GridForm& form_;
  GridTransform<Line, Scalar> transform_;
  SumOverAxes sum_over_axes_;
  std::vector<Eigen::ArrayX<Real>> inverses_;  ///< Of c^2 P + Q', for each field.
  BlockVector g_;                              ///< The right-hand sides of the images, at their blocks' places.
  Storage kept_;
};

}  // namespace opsplit::detail
