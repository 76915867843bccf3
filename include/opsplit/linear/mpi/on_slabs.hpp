#pragma once

#include "opsplit/linear/mpi/slab_stencil.hpp"
#include "opsplit/linear/stencil_matrix.hpp"
#include "opsplit/spaces/mpi/vector.hpp"
#include "opsplit/spaces/plan/transform.hpp"

namespace opsplit::detail {

template <class Scalar>
struct OnSlabs<mpi::Vector<Scalar>> {
  using V = mpi::Vector<Scalar>;
  using Traits = VectorTraits<V>;

  /// A zero of the space into which the operator, or its adjoint, maps x.
  static V image_space(const StencilMatrix& op, bool adjoint, const V& x) {
    const Partition& partition = *Traits::partition(x);
    const Index slices = op.grid().shape.back();
    require(x.size() == (adjoint ? op.rows() : op.cols()) && partition.slices() == slices &&
                Traits::blocks(x) == std::ssize(op.sums(!adjoint)) * op.grid().channels,
            "an operator of size ", op.rows(), 'x', op.cols(), " on a grid of ", slices,
            " slices cannot take a vector of size ", ShapeOf<V>{x});
    return Traits::zero(Traits::partition(x), std::ssize(op.sums(adjoint)) * op.grid().channels);
  }

  /// A rank that holds all slices, or none, has no neighbour, and does as one process would.
  static Form<V> record(const StencilMatrix& op, bool adjoint, const Form<V>& x, const V& like) {
    const Partition& partition = *Traits::partition(like);
    if (partition.count() > 0 && partition.count() < partition.slices()) {
      SlotOf<V>& input = x.slot();
      return connect(new SlabStencil<Scalar>(op, adjoint, partition), 0, input, x.plan(), like);
    }
    const auto kernel = [&op, adjoint](Wide /*unused*/, const auto& in, const auto& out) {
      if (adjoint)
        op.apply_adjoint_tile(in, out);
      else
        op.apply_tile(in, out);
    };
    return transform_tiles(x, like, partition.count() > 0 ? op.tiling() : Tiling{}, 0, kernel);
  }

  /// Outside a solve.
  static void apply(const StencilMatrix& op, bool adjoint, const V& x, V& out) {
    Plan plan;
    together(team_of(x), [&] {
      const V& like = plan.adopt(image_space(op, adjoint, x));
      require(same_shape(out, like), "the output has size ", ShapeOf<V>{out}, ", but one of size ", ShapeOf<V>{like},
              " is due");
      keep(out, record(op, adjoint, Form<V>(plan, x), like));
      plan.compile();
    });
    plan.evaluate();
  }
};

}  // namespace opsplit::detail
