// The source file of opsplit::compiled: the run-time core, and the templates that nearly every program needs.
#ifndef OPSPLIT_COMPILED
#error "Define OPSPLIT_COMPILED for this file, and for every file of the program that includes opsplit."
#endif

#include "opsplit/detail/driver/core.ipp"

#include "opsplit/detail/graph/nodes.ipp"
#include "opsplit/detail/graph/problem_graph.ipp"
#include "opsplit/detail/methods/admm/admm.ipp"
#include "opsplit/detail/methods/coordinate_descent.ipp"
#include "opsplit/detail/methods/double_smoothing.ipp"
#include "opsplit/detail/methods/fista.ipp"
#include "opsplit/detail/methods/forward_backward.ipp"
#include "opsplit/detail/methods/forward_backward_forward.ipp"
#include "opsplit/detail/methods/own_method.ipp"
#include "opsplit/detail/methods/pdhg.ipp"
#include "opsplit/detail/methods/pmm/pmm.ipp"
#include "opsplit/detail/methods/variable_smoothing.ipp"
#include "opsplit/detail/model/grid_form.ipp"
#include "opsplit/detail/numerics/estimate_norm.ipp"
#include "opsplit/detail/numerics/gram_factors.hpp"
#include "opsplit/detail/plan/coefficient.ipp"
#include "opsplit/detail/plan/plan.ipp"
#include "opsplit/detail/plan/reduction.ipp"
#include "opsplit/detail/plan/transform.ipp"
#include "opsplit/detail/plan/vector_expr.ipp"
#include "opsplit/detail/strategy/candidates.ipp"
#include "opsplit/detail/systems/by_conjugate_gradients.ipp"
#include "opsplit/detail/systems/by_factors.ipp"

namespace opsplit::detail {

bool flags::link_opsplit_compiled_built_with_the_same_flags_as_this_file(Width, Alignment, Version, Library,
                                                                         Math) noexcept {
  return true;
}

template Factorizations factorizations<double>();
template const TileKernels& tile_kernels<float>();
template const TileKernels& tile_kernels<double>();
template const VectorType& vector_type<Eigen::VectorXf>();
template const VectorType& vector_type<Eigen::VectorXd>();
template void multiply_on_threads<false>(const Eigen::MatrixXd&, const Eigen::VectorXd&, Eigen::VectorXd&);
template void multiply_on_threads<true>(const Eigen::MatrixXd&, const Eigen::VectorXd&, Eigen::VectorXd&);

}  // namespace opsplit::detail
