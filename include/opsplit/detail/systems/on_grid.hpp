#pragma once

#include <cstddef>

#include "opsplit/detail/model/grid_form.hpp"
#include "opsplit/detail/systems/linear_system.hpp"

namespace opsplit::detail {

/// The normal equations of a `GridForm`, with a vector for each of the model's blocks.
class SystemOnGrid : public LinearSystem {
 public:
  OPSPLIT_COLD SystemOnGrid(const NormalEquations& equations, GridForm& its_form)
      : form(its_form), weights(form.rows.size()), equations_(equations) {
    for (const Model::Block& block : form.model.blocks) rhs_.add_zero(block.space);
  }

  OPSPLIT_COLD void record_right_side(const BlockExpr& g) override {
    LinearSystem::record_right_side(form.model.split(g));
  }
  OPSPLIT_COLD BlockExpr solution(Plan& plan) const override { return form.model.joined(LinearSystem::solution(plan)); }

  VectorRef block(std::size_t number) const { return rhs_.blocks()[number]; }

  template <class Scalar>
  Scalar* entries(std::size_t number) const {
    return reinterpret_cast<Scalar*>(block(number).entries().data);
  }

  // The plain row of a field y is G u + c y, where u are the images. With its weight P, H couples the two by P c G.

  /// P c G u.
  OPSPLIT_COLD VectorExpr coupling_to(const GridForm::Field& field, Plan& plan) const {
    VectorExpr sum = VectorExpr::zero(plan, block(field.block));
    for (const auto& [image, G] : form.model.rows[field.plain].entries)
      if (image != field.block) sum += G->apply({plan, block(image)});
    return coupling_of(field) * sum;
  }

  /// Subtracts P c G* y from the images in `from`, and leaves the result in those of the system.
  OPSPLIT_COLD void subtract_coupling_from(const GridForm::Field& field, const BlockVector& from, Plan& plan) const {
    for (const auto& [image, G] : form.model.rows[field.plain].entries)
      if (image != field.block)
        update(block(image),
               VectorExpr(plan, from[image]) - coupling_of(field) * G->apply_adjoint({plan, block(field.block)}));
    plan.commit();
  }

  const BlockVector& blocks() const { return rhs_.blocks(); }

  GridForm& form;
  List<double> weights;  ///< Of the model's rows, as of the last `read_weights`.

 protected:
  /// Squares in A enter with their own curvatures, which may differ between variables.
  void read_weights() {
    for (std::size_t i = 0; const Model::BlockRow& row : form.model.rows) {
      const Row& source = form.model.source(row);
      const bool is_square = source.kind == Row::Kind::backward && source.B->is_sum_of_squares();
      weights[i++] = is_square ? row.B->constant() : equations_.weights[row.number] * equations_.margins[row.number];
    }
  }

 private:
  Coefficient coupling_of(const GridForm::Field& field) const {
    return Coefficient::by_reference(weights[field.plain]) * Coefficient::by_reference(field.c);
  }

  const NormalEquations& equations_;
};

}  // namespace opsplit::detail
