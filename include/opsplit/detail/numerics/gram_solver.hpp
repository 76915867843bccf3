#pragma once

#include <type_traits>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/numerics/factor_pattern.hpp"
#include "opsplit/detail/support/arena.hpp"
#include "opsplit/detail/support/entry_sink.hpp"
#include "opsplit/detail/support/linkage.hpp"

namespace opsplit::detail {

/// The real matrices of H = P + diag(shift) + N* D N, of which the shift and D change from one factorisation to the
/// next.
struct GramMatrices {
  Index rows, cols;
  FunctionRef<bool(EntrySink&)> list_n, list_p;
  const List<MatrixEntry>& couplings;  ///< Where D has entries off its diagonal.
  bool is_symmetric = true;
};

/// Work counts multiply-adds of sparse code, of which one takes about a nanosecond.
struct GramLimits {
  double most_work;
  double most_sparse_entries;  ///< For which an ordering is sought.
};

/// For a method that the user has asked for: a few seconds for each factorisation.
inline constexpr GramLimits limits_of_named_method{4e9, 1e7};

/// Multiplies by these matrices, and solves with H by a dense or a sparse factor, in double.
class GramSolver {
 public:
  virtual void multiply(const double* x, double* image) = 0;
  virtual void multiply_adjoint(const double* y, double* image) = 0;
  virtual void multiply_by_p(const double* x, double* image) = 0;
  /// A singular H has its diagonal raised by a little more than rounding. False if it is not finite.
  virtual bool factorize(const double* shift, const double* diagonal, const List<MatrixEntry>& couplings) = 0;
  /// x = H^-1 x. A sparse factor has no pivoting, so its answer is refined by at most so many steps.
  virtual void solve(double* x, int refinements) = 0;

  double least_raise = 0;  ///< As a share of the diagonal, for right-hand sides whose rounding leaves H's range.
  bool is_dense = false;
  double work = 0, product_work = 0;  ///< Of a factorisation, and of a product with N.

 protected:
  ~GramSolver() = default;
};

struct GramAnalysis {
  GramSolver* solver = nullptr;  ///< Null beyond the limits, which are checked before the memory is taken.
  bool has_too_many_entries = false;
};

using AnalyzeGram = GramAnalysis (*)(const GramMatrices&, const GramLimits&, Arena&);

/// What brings Eigen's factorisations and orderings into a program.
struct Factorizations {
  AnalyzeGram analyze_gram;
  Ordering ordering;
};

/// A template, so that only a problem that may factorise compiles them. gram_factors.hpp defines it.
template <class Real>
Factorizations factorizations();

/// The same, named through a template's parameter, so that they are compiled only with that template.
template <class V>
Factorizations factorizations_for() {
  return factorizations<std::conditional_t<sizeof(V) != 0, double, void>>();
}

#ifdef OPSPLIT_COMPILED
extern template Factorizations factorizations<double>();
#endif

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/numerics/gram_factors.hpp"
#endif
