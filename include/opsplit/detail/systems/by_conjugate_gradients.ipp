// The normal equations by conjugate gradients [HS], as plans on the blocks of u. It solves for the change of u, so each
// solve starts where the last ended. The preconditioner divides each block by a bound on its own part of H.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/numerics/cg_recurrence.hpp"
#include "opsplit/detail/systems/linear_system.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

class ByConjugateGradients final : public LinearSystem {
 public:
  OPSPLIT_COLD explicit ByConjugateGradients(const NormalEquations& equations)
      : LinearSystem(equations.lifted),
        equations_(equations),
        graph_(equations.graph),
        scales_(rhs_.blocks().size()),
        measure_(graph_.ranks),
        begin_(graph_.ranks),
        multiply_(graph_.ranks),
        advance_(graph_.ranks) {
    for (Storage* vectors : {&residual_, &direction_, &image_}) vectors->add_zeros(rhs_.blocks());
    const BlockVector& residual = residual_.blocks();
    const BlockVector& direction = direction_.blocks();
    const Lifted& lifted = equations.lifted;
    Steps P;
    for (const std::size_t block : lifted.primal_blocks)
      P.push_back(Step(Coefficient::by_reference(scales_[P.size()]), graph_.metric_of(block)));

    for (const VectorExpr& block : read(measure_, rhs_.blocks())) size_ = larger(size_, norm_of(block));
    BlockExpr g = read(begin_, rhs_.blocks());
    if (!squares_fit_accumulator) g = materialize(1 / Coefficient::by_reference(unit_) * g);
    first_energy_ = dot(g, P * g);
    update(residual, g);
    update(direction, 0 * g);
    update(rhs_.blocks(), 0 * g);

    // A little of 1 / P keeps the curvature positive where H is singular.
    Steps shift;
    for (const Step& scale : P) shift.push_back(scale.inverse().times(16 * graph_.epsilon));
    const BlockExpr d =
        materialize(P * read(multiply_, residual) + Coefficient::by_reference(beta_) * read(multiply_, direction));
    const BlockExpr image = materialize(lifted.adjoint(multiply_, equations.steps * lifted.N(d)) + shift * d);
    curvature_ = dot(d, image);
    update(direction, d);
    update(image_.blocks(), image);

    const Coefficient alpha = Coefficient::by_reference(alpha_);
    const BlockExpr r = materialize(read(advance_, residual) - alpha * read(advance_, image_.blocks()));
    energy_ = dot(r, P * r);
    update(rhs_.blocks(),
           read(advance_, rhs_.blocks()) + Coefficient::by_reference(length_) * read(advance_, direction));
    update(residual, r);
    for (Plan* plan : {&measure_, &begin_, &multiply_, &advance_}) plan->compile();
  }

  std::string_view name() const override { return "conjugate gradients"; }

  void factorize() override {
    for (double& scale : scales_) scale = 0;
    for (std::size_t i = 0; i < equations_.lifted.rows.size(); ++i) {
      const Row& row = *equations_.lifted.rows[i];
      if (row.kind != Row::Kind::second) scales_[0] += equations_.weights[i] * std::pow(row_norm(graph_, row), 2);
      if (row.y > 0) scales_[row.y] += equations_.weights[i] * std::pow(row.K.norm.nonzero(), 2);
    }
    for (double& scale : scales_) scale = scale > 0 ? 1 / scale : graph_.natural_step;
  }

  bool solve(double accuracy) override {
    constexpr Index most_steps = 10'000;
    if (!squares_fit_accumulator && measure_.evaluate())
      unit_ = std::max<Accumulator>(size_.value(), std::numeric_limits<double>::min());
    if (!begin_.evaluate()) return false;
    const auto turn = [this](Accumulator beta) -> Accumulator {
      beta_ = beta;
      return multiply_.evaluate() ? curvature_.value() : not_a_number;
    };
    const auto advance = [this](Accumulator alpha) {
      alpha_ = alpha;
      length_ = alpha * unit_;
      advance_.evaluate();
      return energy_.value();
    };
    const Accumulator energy = first_energy_.value();
    return std::isfinite(energy) &&
           cg_recurrence(energy, accuracy * accuracy * energy, most_steps, turn, advance) != CgOutcome::failed;
  }

 private:
  const NormalEquations& equations_;
  const ProblemGraph& graph_;
  List<double> scales_;
  Storage residual_, direction_, image_;
  Plan measure_, begin_, multiply_, advance_;
  Coefficient size_, first_energy_, curvature_, energy_;
  Accumulator alpha_ = 0, beta_ = 0, length_ = 0;
  Accumulator unit_ = 1;  ///< What the right-hand side is divided by, to keep its squares in range.
};

OPSPLIT_COLD OPSPLIT_INLINE LinearSystem& by_conjugate_gradients(const NormalEquations& equations) {
  return equations.owner.make<ByConjugateGradients>(equations);
}

}  // namespace opsplit::detail
