#pragma once

#include <span>

#include "opsplit/detail/catalogue/weights.hpp"
#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/plan/reduction.hpp"
#include "opsplit/detail/plan/step.hpp"

// The parts of a problem without their types. A node records its part's own typed statements into a plan, so the
// inner loops know the types and nothing else does.

namespace opsplit::detail {

class OperatorNode;

/// A function or operator on one of the variables that x holds.
struct OnVariable {
  Index size() const { return space.entries().size; }

  const OperatorNode* node;
  Index first;
  VectorRef space;
};

/// A monotone operator, or a function that stands for its subdifferential. This base is the absent one, which is zero.
class OperatorNode {
 public:
  OperatorNode();
  OperatorNode(const OperatorNode&) = delete;
  OperatorNode& operator=(const OperatorNode&) = delete;
  virtual ~OperatorNode();

  /// J[step B] u and J[step B^-1] u.
  VectorExpr resolvent(const Step& step, const VectorExpr& u) const;
  VectorExpr inverse_resolvent(const Step& step, const VectorExpr& u) const;
  /// B x, for an operator that has one value.
  VectorExpr evaluate(const VectorExpr& x) const;

  // A value that the function cannot give is the constant NaN.
  Coefficient value(const VectorExpr& x) const;
  Coefficient conjugate_value(const VectorExpr& p) const;
  /// For a norm, by how much p must be divided to bring it into the domain of the conjugate. For any other function, 0.
  Coefficient dual_norm(const VectorExpr& p) const;

  /// Lists the derivative of J[step B], or of J[step B^-1], at u.
  virtual void list_derivative(bool /*inverse*/, const EntrySteps& /*step*/, VectorRef /*u*/,
                               EntrySink& /*sink*/) const {}
  /// J[step B] u, or J[step B^-1] u, in entry i alone, of an operator that `resolves_entries`.
  virtual double resolve_entry(bool inverse, Index /*i*/, double /*step*/, double u) const { return inverse ? 0 : u; }
  /// Of a map that `has_jacobian`, or `applies_jacobian`.
  virtual bool list_jacobian(VectorRef /*x*/, EntrySink& /*sink*/) const { return false; }
  virtual void apply_jacobian(VectorRef /*x*/, VectorRef /*direction*/, VectorRef /*out*/) const {}
  virtual void state_epigraph(const Epigraph& /*at*/, VectorRef /*like*/) const {}
  /// See `cone_size_of`.
  virtual Index cone_size(Index /*size*/) const { return 1; }
  /// Of a quadratic form on the space of x.
  virtual bool list_hessian(VectorRef /*x*/, EntrySink& /*sink*/) const { return false; }

  /// Of a sum that has a part on each of some variables. Empty for any other.
  virtual std::span<const OnVariable> parts() const { return {}; }

  // These read borrowed data.
  virtual double constant() const { return 0; }
  virtual double strong_convexity() const { return 0; }
  virtual void validate(VectorRef /*x*/) const {}

  struct Properties {
    bool is_present = false;
    bool is_indicator = false;
    bool is_conic = false;      ///< A cone or its barrier, which has no size of its own.
    bool is_quadratic = false;  ///< Its Hessian is its constant times the identity.
    bool is_smooth = false;     ///< It has one value, and is declared cocoercive.
    bool has_constant = false;  ///< The paper's mu.
    bool has_conjugate_value = false;
    bool has_resolvent = false;   ///< A part of C is lowered with it only if a method can use it.
    bool has_derivative = false;  ///< Likewise. It may be by differences.
    bool has_hessian = false;
    bool is_affine = false;
    bool takes_entrywise_steps = false;
    bool iterates = false;  ///< Its resolvent is inexact.
    bool has_map = false;
    bool is_cocoercive = false;  ///< As declared, also if that has no constant.
    bool is_grouped = false;     ///< It acts across blocks, as a group norm does.
    bool is_l1_norm = false;     ///< Perhaps with weights.
    bool declares_derivative = false;
    bool has_epigraph = false, resolves_entries = false;
    bool is_matrix = false;  ///< An affine map, whose Jacobian is constant.
    bool has_jacobian = false, applies_jacobian = false;
    bool is_separable = false;  ///< It acts on each factor of a product space by itself.
    bool is_symmetric = false;  ///< A matrix that is, and so the gradient of a quadratic.
  } properties;

  /// Whether it is quadratic, or all its parts are.
  bool is_sum_of_squares() const {
    bool all = properties.is_quadratic || (!parts().empty() && properties.has_map);
    for (const OnVariable& part : parts()) all = all && part.node->properties.is_quadratic;
    return all;
  }

 protected:
  // Of the part within all weights and conjugates.
  virtual VectorExpr inner_resolvent(bool inverse, const Step& step, const VectorExpr& u) const;
  virtual VectorExpr inner_map(const VectorExpr& x) const;
  virtual Coefficient inner_value(bool conjugate, const VectorExpr& x) const;
  virtual Coefficient inner_dual_norm(const VectorExpr& p) const;

  Weights<Coefficient> weights_, inverse_weights_;
  bool is_conjugated_ = false;

 private:
  VectorExpr resolve(const Weights<Coefficient>& weights, bool inverse, const Step& step, const VectorExpr& u) const;
  Coefficient value_with(const Weights<Coefficient>& weights, bool conjugate, const VectorExpr& x) const;
};

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/graph/nodes.ipp"
#endif
