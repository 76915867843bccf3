#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/model/grid_form.hpp"

namespace opsplit::detail {

/// For a problem in which each entry of an image is held by data of its own, as in denoising: |B w| / |w| for each row
/// of the terms, at the w that it has if it takes all of the data. For a norm that is its weight over the data's
/// contrast, and no offset changes it.
class Slopes {
 public:
  static bool has_data_row(const GridForm& form) { return data_row(form) < form.rows.size(); }

  /// A, if there is one, has to be made of squares, whose gradient tells their data.
  static bool exist_for(const GridForm& form) {
    const ProblemGraph& graph = form.model.graph;
    return (!graph.has_a() || graph.A().is_sum_of_squares()) && has_data_row(form);
  }

  OPSPLIT_COLD explicit Slopes(const GridForm& form) : form_(form), graph_(form.model.graph), plan_(graph_.ranks) {
    const Model& model = form.model;
    image_ = form.rows[data_row(form)].unit;
    VectorExpr force = graph_.z(plan_) - graph_.C(graph_.zero(plan_));
    if (graph_.has_a()) force += -graph_.A().evaluate(graph_.zero(plan_));
    const VectorExpr data = materialize(reciprocal(Coefficient::by_reference(curvature_)) *
                                        model.split(model.lifted.on_x(force))[form.images[image_]]);
    const Step step(Coefficient::by_reference(steepest_));
    for (std::size_t i = 0; i < graph_.rows.size(); ++i) {
      const Row& row = graph_.rows[i];
      const VectorExpr w = materialize(model.lifted.affine(row, model.joined(taken_by(i, data))));
      slopes_.push_back(norm_of(row.B->inverse_resolvent(step, step * w)) / norm_of(w));
    }
    plan_.compile();
  }

  /// Takes the norm of each row's operator. False if a row is zero, or as steep as a constraint.
  OPSPLIT_COLD bool measure(FunctionRef<double(const Row&)> norm) {
    constexpr double far_beyond = 1e6;
    curvature_ = steepest_ = condition_ = 0;
    for (std::size_t i = graph_.rows.size(); i < form_.rows.size(); ++i)
      if (holds_entries(form_, i))
        curvature_ += form_.model.rows[i].B->strong_convexity() *
                      std::pow(form_.rows[i].symbol.scalar() * form_.rows[i].c[image_], 2);
    for (const Row& row : graph_.rows)
      steepest_ = std::max(steepest_, far_beyond * curvature_ / std::pow(norm(row), 2));
    bool are_known = steepest_ > 0 && steepest_ < infinity && plan_.evaluate();
    for (std::size_t i = 0; are_known && i < slopes_.size(); ++i) {
      are_known = slopes_[i]() > 0 && slopes_[i]() < steepest_ / 4;
      condition_ += slopes_[i]() * std::pow(norm(graph_.rows[i]), 2) / curvature_;
    }
    return are_known;
  }

  double operator[](std::size_t row) const { return slopes_[row](); }
  /// The curvature that the terms have with those slopes, over that of the data.
  double condition() const { return condition_; }

 private:
  static bool holds_entries(const GridForm& form, std::size_t i) {
    const GridForm::GridRow& row = form.rows[i];
    const Model::BlockRow& of = form.model.rows[i];
    const bool is_smooth = of.B->properties.is_quadratic || form.model.source(of).kind == Row::Kind::forward;
    return is_smooth && !row.c.empty() && row.fit == GridForm::Fit::exact && row.symbol.is_scalar();
  }

  /// The first such row of A or C, or else the number of rows.
  static std::size_t data_row(const GridForm& form) {
    std::size_t i = form.model.graph.rows.size();
    while (i < form.rows.size() && !holds_entries(form, i)) ++i;
    return i;
  }

  /// The blocks at which the data are fitted, and the other row of this one's pair is zero.
  OPSPLIT_COLD BlockExpr taken_by(std::size_t row, const VectorExpr& data) {
    BlockExpr u;
    for (const Model::Block& block : form_.model.blocks) u.push_back(VectorExpr::zero(plan_, block.space));
    const std::size_t rival = form_.rival_of(row);
    List<double> shares(form_.images.size());
    shares[image_] = 1;
    for (const auto& [first, second, direction] : form_.pairs) {
      if ((row != first && row != second) || direction.empty()) continue;
      const List<double>& c = form_.rows[rival].c;
      double along = 0;
      for (std::size_t j = 0; j < c.size(); ++j) along += c[j] * direction[j];
      for (std::size_t j = 0; j < c.size() && along != 0; ++j) shares[j] -= c[image_] / along * direction[j];
    }
    for (std::size_t j = 0; j < shares.size(); ++j) {
      WindowSum image(plan_, u[form_.images[j]].space(), 0);
      if (shares[j] != 0) image.add(shares[j] * data);
      u[form_.images[j]] = image.sum();
    }
    if (const GridForm::Field* field = form_.field_of(row); field != nullptr && row == field->differences)
      for (const auto& [block, G] : form_.model.rows[field->plain].entries)
        if (block != field->block) u[field->block] += -1 / field->c * G->apply(u[block]);
    return u;
  }

  const GridForm& form_;
  const ProblemGraph& graph_;
  Plan plan_;
  std::size_t image_ = 0;  ///< That the data are put into.
  List<Coefficient> slopes_;
  double curvature_ = 0, steepest_ = 0, condition_ = 0;
};

}  // namespace opsplit::detail
