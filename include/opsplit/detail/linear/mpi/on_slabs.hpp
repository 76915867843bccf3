#pragma once

#include <concepts>

#include "opsplit/detail/linear/mpi/slab_convolution.hpp"
#include "opsplit/detail/linear/mpi/slab_stencil.hpp"
#include "opsplit/detail/linear/slabs.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/spaces/mpi/vector.hpp"

namespace opsplit::detail {

template <class Scalar>
struct OnSlabs<mpi::Vector<Scalar>> {
  using V = mpi::Vector<Scalar>;
  using Traits = VectorTraits<V>;

  /// A zero of the space into which the operator, or its adjoint, maps x.
  template <class Op>
  static V image_space(const Op& op, bool adjoint, const V& x) {
    const Grid& grid = op.grid();
    const Index block = grid.size() / grid.channels;
    const Partition& partition = *Traits::partition(x);
    require(x.size() == (adjoint ? op.rows() : op.cols()) && partition.slices() == grid.shape.back() &&
                partition.slices() * partition.slice_size() == block,
            "an operator of size ", op.rows(), 'x', op.cols(), " on a grid of ", grid.shape.back(),
            " slices cannot take a vector of size ", ShapeOf<V>{x});
    require(std::same_as<Op, StencilMatrix> || grid.shape.size() > 1,
            "a convolution on ranks needs a grid of two axes or more; give a signal the shape {1, n}");
    return Traits::zero(Traits::partition(x), (adjoint ? op.cols() : op.rows()) / block);
  }

  /// A rank that holds all slices, or none, has no neighbour, and does as one process would.
  template <class Op>
  static VectorExpr record(const Op& op, bool adjoint, const VectorExpr& x, const V& like) {
    const Partition& partition = *Traits::partition(like);
    if (partition.count() > 0 && partition.count() < partition.slices())
      return connect(statement_for(op, adjoint, partition, x.plan()), x, erased(like));
    const auto kernel = [&op, adjoint](Accumulator /*unused*/, const InputTile<V>& in, const OutputTile<V>& out) {
      if (adjoint)
        op.apply_adjoint_tile(in, out);
      else
        op.apply_tile(in, out);
    };
    return transform_tiles(x, like, partition.count() > 0 ? op.tiling() : Tiling{}, 0, kernel);
  }

  /// Outside a solve.
  template <class Op>
  static void apply(const Op& op, bool adjoint, const V& x, V& out) {
    Plan plan;
    collectively(communicator_of(x), [&] {
      const V& like = plan.make<V>(image_space(op, adjoint, x));
      require(same_shape(out, like), "the output has size ", ShapeOf<V>{out}, ", but one of size ", ShapeOf<V>{like},
              " is due");
      store(erased(out), record(op, adjoint, {plan, erased(x)}, like));
      plan.compile();
    });
    plan.evaluate();
  }

 private:
  static Transform& statement_for(const StencilMatrix& op, bool adjoint, const Partition& partition, Plan& plan) {
    return plan.make<SlabStencil<Scalar>>(op, adjoint, partition);
  }

  template <class Weight>
  static Transform& statement_for(const FasterConvolution<Weight>& op, bool adjoint, const Partition& partition,
                                  Plan& plan) {
    return plan.make<SlabConvolution<Scalar, Weight>>(op, adjoint, partition);
  }
};

}  // namespace opsplit::detail
