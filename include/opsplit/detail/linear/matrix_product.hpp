// Large matrix-vector products on threads. Each entry is summed in the same order on any number of them, so that does
// not change the result.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <concepts>
#include <optional>

#include "opsplit/concepts/traits.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/detail/spaces/threads.hpp"
#include "opsplit/detail/support/linkage.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit::detail {

template <class Matrix>
concept StoredSparse =
    std::same_as<Matrix,
                 Eigen::SparseMatrix<typename Matrix::Scalar, Matrix::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor,
                                     typename Matrix::StorageIndex>>;

/// An owned matrix of dynamic size, between column vectors of its own scalar type.
template <class Matrix, class X, class Y>
concept SplitsProduct = requires {
  requires StoredSparse<Matrix> || (EigenPlain<Matrix> && Matrix::MaxSizeAtCompileTime == Eigen::Dynamic);
  requires std::same_as<X, Eigen::VectorX<typename Matrix::Scalar>> && std::same_as<X, Y>;
};

inline constexpr Index least_product_work = 50'000;  ///< Entries that pay for a thread.

/// Calls part(first, count) to cover [0, size), in parallel if `work` entries pay for that.
inline void share_output(Index size, Index work, FunctionRef<void(Index first, Index count)> part) {
  constexpr Index grain = 64;  // whole registers and cache lines
  const Index grains = (size + grain - 1) / grain;
  const Index threads = std::clamp<Index>(std::min(work / least_product_work, grains), 1, available_threads());
  if (threads == 1) {
    part(0, size);
    return;
  }
  thread_runtime.run(threads, [&](Index thread, Index all) {
    const Index first = std::min(size, grains * thread / all * grain);
    part(first, std::min(size, grains * (thread + 1) / all * grain) - first);
  });
}

/// Where the stored entries of a row or column end.
template <StoredSparse Matrix>
Index end_of(const Matrix& A, Index outer) {
  return A.isCompressed() ? A.outerIndexPtr()[outer + 1] : A.outerIndexPtr()[outer] + A.innerNonZeroPtr()[outer];
}

/// Entries [first, first + count) of A x, or of A* x.
template <bool Adjoint, StoredSparse Matrix, class V>
void multiply_part(const Matrix& A, const V& x, V& out, Index first, Index count) {
  const auto* inner = A.innerIndexPtr();
  const auto entry = [values = A.valuePtr()](Index k) { return Adjoint ? Eigen::numext::conj(values[k]) : values[k]; };
  for (Index outer = first; outer < first + count; ++outer) {
    typename V::Scalar even = 0;  // two sums, since each addition has to wait for the last
    typename V::Scalar odd = 0;
    const Index end = end_of(A, outer);
    Index k = A.outerIndexPtr()[outer];
    for (; k + 1 < end; k += 2) {
      even += entry(k) * x[inner[k]];
      odd += entry(k + 1) * x[inner[k + 1]];
    }
    out[outer] = even + odd + (k < end ? entry(k) * x[inner[k]] : typename V::Scalar{0});
  }
}

/// A x or A* x, where each stored line adds to all of the output. The lines are cut into a few runs with an output
/// each, so few that adding those up costs an eighth of the product.
template <bool Adjoint, StoredSparse Matrix, class V>
void multiply_by_runs(const Matrix& A, const V& x, V& out) {
  const Index runs = std::clamp<Index>(A.nonZeros() / std::max(16 * out.size(), least_product_work), 1, 8);
  std::optional<Temporary<Eigen::MatrixX<typename V::Scalar>>> others;
  if (runs > 1) others.emplace(out.size(), runs - 1);
  const auto first_line = [&, starts = A.outerIndexPtr()](Index run) {
    return run == runs ? A.outerSize()
                       : std::lower_bound(starts, starts + A.outerSize(), starts[A.outerSize()] / runs * run) - starts;
  };
  run_on_threads(std::min<Index>(runs, available_threads()), [&](Index thread, Index threads) {
    const auto* inner = A.innerIndexPtr();
    const auto* values = A.valuePtr();
    for (Index run = thread; run < runs; run += threads) {
      auto* const to = run > 0 && others ? (*others)->col(run - 1).data() : out.data();
      std::fill_n(to, out.size(), 0);
      for (Index outer = first_line(run), last = first_line(run + 1); outer < last; ++outer) {
        const auto factor = x[outer];
        for (Index k = A.outerIndexPtr()[outer], end = end_of(A, outer); k < end; ++k)
          to[inner[k]] += (Adjoint ? Eigen::numext::conj(values[k]) : values[k]) * factor;
      }
    }
  });
  for (Index k = 0; others && k + 1 < runs; ++k) out += (*others)->col(k);
}

template <bool Adjoint, EigenPlain Matrix, class V>
void multiply_part(const Matrix& A, const V& x, V& out, Index first, Index count) {
  if constexpr (Adjoint)
    out.segment(first, count).noalias() = A.matrix().middleCols(first, count).adjoint() * x;
  else
    out.segment(first, count).noalias() = A.matrix().middleRows(first, count) * x;
}

/// Reads only the columns that count, if x is mostly zeros, as that of a lasso is. False if it is not.
template <EigenPlain Matrix, class V>
bool multiply_sparsely(const Matrix& A, const V& x, V& out) {
  constexpr typename V::Scalar zero{0};
  if (8 * (x.size() - std::count(x.data(), x.data() + x.size(), zero)) > x.size()) return false;
  out.setZero();
  for (Index col = 0; col < x.size(); ++col)
    if (x[col] != zero) out += x[col] * A.matrix().col(col);
  return true;
}

template <bool Adjoint, class Matrix, class V>
void multiply_on_threads(const Matrix& A, const V& x, V& out) {
  out.resize(Adjoint ? A.cols() : A.rows());
  if constexpr (!Adjoint && !StoredSparse<Matrix> && !Matrix::IsRowMajor)
    if (multiply_sparsely(A, x, out)) return;
  if constexpr (StoredSparse<Matrix> && bool{Matrix::IsRowMajor} == Adjoint) {
    multiply_by_runs<Adjoint>(A, x, out);
  } else {
    Index work = A.size();
    if constexpr (StoredSparse<Matrix>) work = A.nonZeros();
    share_output(out.size(), work, [&](Index first, Index count) { multiply_part<Adjoint>(A, x, out, first, count); });
  }
}

#ifdef OPSPLIT_COMPILED
extern template void multiply_on_threads<false>(const Eigen::MatrixXd&, const Eigen::VectorXd&, Eigen::VectorXd&);
extern template void multiply_on_threads<true>(const Eigen::MatrixXd&, const Eigen::VectorXd&, Eigen::VectorXd&);
#endif

}  // namespace opsplit::detail
