#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <type_traits>

#include "opsplit/concepts/error.hpp"
#include "opsplit/detail/linear/rearrangement.hpp"

// Parts of an expression in variables, under Eigen's names. Each is an expression again.

namespace opsplit::detail {

/// `Self` has `zero()` and `rearranged<IsNumber>(operator)`.
template <class Self>
struct Slices {  // NOLINT(bugprone-crtp-constructor-accessibility): the base of an aggregate
  auto head(Index size) const { return segment(0, size); }
  auto tail(Index size) const { return segment(like().size() - size, size); }
  auto segment(Index first, Index size) const { return take<Kind::vector>({size}, run(first, size)); }

  auto operator[](Index i) const { return take<Kind::number>({1}, run(i, 1)); }
  auto operator()(Index i) const { return (*this)[i]; }
  auto operator()(Index i, Index j) const { return take<Kind::number>({1}, window(i, j, 1, 1)); }

  auto block(Index i, Index j, Index rows, Index cols) const {
    return take<Kind::matrix>({rows, cols}, window(i, j, rows, cols));
  }

  auto row(Index i) const { return block(i, 0, 1, like().cols()); }
  auto col(Index j) const { return take<Kind::vector>({like().rows()}, window(0, j, like().rows(), 1)); }

  auto diagonal() const {
    const auto all = like();
    return take<Kind::vector>({std::min(all.rows(), all.cols())}, {0, strides_of(all)(1, 1)});
  }

  auto transpose() const {
    const auto all = like();
    const Strides at = strides_of(all);
    return take<Kind::matrix>({all.cols(), all.rows()}, {0, at.across, at.down});
  }

  auto sum() const {
    using Column = Eigen::VectorX<typename decltype(like())::Scalar>;
    return self().template rearranged<true>(Rearrangement<Column>{{like().size()}, {}, {0, 0}, {1}});
  }

 private:
  enum class Kind { number, vector, matrix };

  const Self& self() const { return static_cast<const Self&>(*this); }
  EigenPlain auto like() const { return self().zero(); }

  Strides run(Index first, Index size) const {
    const auto all = like();
    require(all.rows() == 1 || all.cols() == 1, "a matrix of size ", all.rows(), 'x', all.cols(),
            " has no segments: take a block, a row, a column or the entry (i, j)");
    require(first >= 0 && size > 0 && size <= all.size() - first, "an expression of size ", all.size(),
            " has no slice of size ", size, " at ", first);
    return {first};
  }

  Strides window(Index i, Index j, Index rows, Index cols) const {
    const auto all = like();
    require(i >= 0 && j >= 0 && rows > 0 && cols > 0 && rows <= all.rows() - i && cols <= all.cols() - j,
            "an expression of size ", all.rows(), 'x', all.cols(), " has no block of size ", rows, 'x', cols, " at (",
            i, ", ", j, ")");
    const Strides at = strides_of(all);
    return {at(i, j), at.down, at.across};
  }

  template <Kind Wanted>
  auto take(Extent extent, Strides from) const {
    using Scalar = typename decltype(like())::Scalar;
    using Y = std::conditional_t<Wanted == Kind::matrix, Eigen::MatrixX<Scalar>, Eigen::VectorX<Scalar>>;
    return self().template rearranged < Wanted ==
           Kind::number > (Rearrangement<Y>{extent, from, {0, 1, extent.rows}, extent});
  }
};

}  // namespace opsplit::detail
