#pragma once

#include <Eigen/Core>
#include <memory>
#include <utility>

#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/linear/matrix.hpp"
#include "opsplit/spaces/mpi/vector.hpp"

// A = [A_0; A_1; ...], where rank r holds A_r. Every rank holds all of x, so A x needs no message, and
// A* y = sum A_r* y_r needs one reduction of the length of x.

namespace opsplit {
namespace detail {

template <class Matrix>
class SplitRows {
  using Scalar = typename Unwrapped<Matrix>::Scalar;
  using X = Eigen::VectorX<Scalar>;
  using Y = mpi::Vector<Scalar>;

 public:
  using OpsplitSplitRows = void;

  SplitRows(MPI_Comm communicator, Matrix&& rows)
      : local_(std::move(rows)),
        partition_(std::make_shared<Partition>(Ranks::of(communicator), 1, local().rows())),
        cols_(local().cols()) {
    require_same_on_all_ranks(partition_->ranks(), "the number of columns", cols_);
  }

  const Unwrapped<Matrix>& local() const { return unwrap(local_); }
  Ranks* communicator() const { return &partition_->ranks(); }

  Index rows() const { return partition_->slices(); }
  Index cols() const { return cols_; }
  X domain() const { return X::Zero(cols_); }
  Y range() const { return VectorTraits<Y>::zero(partition_, 1); }

  void validate_entries() const {
    communicator()->collectively([&] {
      require_unchanged();
      members(local_).validate_entries();
    });
  }

  /// Those of this rank's rows.
  bool list_entries(const X& x, EntrySink& sink) const { return members(local_).list_entries(x, sink); }

  void apply(const X& x, Y& out) const {
    validate_call(x, out);
    multiply(x, out);
  }

  void apply_adjoint(const Y& y, X& out) const {
    validate_call(out, y);
    multiply_adjoint(y, out);
  }

  /// A product that is not finite on some rank is left for the adjoint, or the next check, to show to all.
  VectorExpr record(const Recorded<X>& x, const Y& like) const {
    return record_product(x, like, [this](const X& in, Y& out) {
      multiply(in, out);
      return true;
    });
  }

  VectorExpr record_adjoint(const Recorded<Y>& y, const X& like) const {
    return record_product(y, like, [this](const Y& in, X& out) {
      multiply_adjoint(in, out);
      return all_finite(out);
    });
  }

  OPSPLIT_CALLABLE

 private:
  void multiply(const X& x, Y& out) const { members(local_).apply(x, VectorTraits<Y>::storage(out)); }

  void multiply_adjoint(const Y& y, X& out) const {
    members(local_).apply_adjoint(VectorTraits<Y>::storage(y), out);
    communicator()->add_up_at_once(entries(out));
  }

  /// A borrowed matrix may have been resized.
  void require_unchanged() const {
    require(local().rows() == partition_->count() && local().cols() == cols_, "the matrix had size ",
            partition_->count(), 'x', cols_, " and now has size ", local().rows(), 'x', local().cols());
  }

  void validate_call(const X& x, const Y& y) const {
    communicator()->collectively([&] {
      require_unchanged();
      require(x.size() == cols_ && VectorTraits<Y>::blocks(y) == 1 && *VectorTraits<Y>::partition(y) == *partition_,
              "a matrix of size ", rows(), 'x', cols_, " cannot map between vectors of sizes ", x.size(), " and ",
              ShapeOf<Y>{y});
    });
  }

  /// `product` returns false, on all ranks or on none, for a result that is not finite.
  template <class In, class Out, class Product>
  static VectorExpr record_product(const Recorded<In>& x, const Out& like, Product product) {
    struct Multiply final : Transform {
      explicit Multiply(Product function) : of(function) { ends_alike = true; }
      Outcome run_whole() override {
        const bool finite = of(reads[0]->vector.template as<In>(), writes[0]->vector.template as<Out>());
        return finite ? Outcome::done : Outcome::non_finite;
      }
      Product of;
    };
    return connect(x.plan().template make<Multiply>(product), x, erased(like));
  }

  Matrix local_;
  std::shared_ptr<const Partition> partition_;
  Index cols_;
};

}  // namespace detail

namespace mpi {

/// The matrix whose rows are those that the ranks give, one after another, each as a dense or sparse Eigen matrix. It
/// maps an Eigen vector, the same on all ranks, to an `mpi::Vector` that is split as the rows are. Collective.
template <detail::EigenMatrix Matrix>
auto split_rows(MPI_Comm communicator, Matrix&& local_rows) {
  return detail::SplitRows<detail::Owned<Matrix>>(communicator, detail::own(std::forward<Matrix>(local_rows)));
}

}  // namespace mpi
}  // namespace opsplit
