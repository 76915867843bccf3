#pragma once

#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/numerics/conjugate_directions.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"
#include "opsplit/detail/numerics/sparse_factor.hpp"

namespace opsplit::detail {

/// Newton's equations of a `ConicProgram` in the cones' scalings G, which keeps their condition to its root:
///
///     [ P + shift   (G A)* ]
///     [ G A          -D    ]
///
/// D is 1 but for equations. Those and the unknowns have small shifts, with which any order has a factor.
class PathSystem {
 public:
  explicit PathSystem(const ConicProgram& program) : program_(program) {}

  /// False if the factor is too large. A cone that is not entrywise has a dense block on the columns that it uses.
  [[gnu::cold]] bool analyze(Ordering ordering, const GramLimits& limits) {
    const std::size_t n = program_.q.size();
    const std::size_t size = n + program_.b.size();
    K_.clear();
    places_.clear();
    ends_.clear();
    seen_.assign(n);
    may_fit_later = false;
    dense_entries_ = 0;
    for (std::size_t k = 0; k < size; ++k) K_.push_back({k, k, 0});
    for (const SparseEntry& a : program_.P)
      if (!program_.is_symmetric || a.row >= a.col) K_.push_back(a);
    first_of_rows_ = K_.size();
    for (const ConicProgram::Cone& cone : program_.cones) {
      if (!add_places(cone, limits)) return false;
      ends_.push_back(K_.size());
    }
    for (std::size_t k = first_of_rows_, end = K_.size(); !program_.is_symmetric && k < end; ++k)
      K_.push_back({K_[k].col, K_[k].row, 0});
    column_.assign(size);
    directions_.reserve(size);
    return factor_.analyze(size, n, K_, program_.is_symmetric, ordering, limits.most_work);
  }

  double work() const { return factor_.work() + 20 * static_cast<double>(K_.size()); }

  /// `shifts` has one for each unknown and each row. The cones have been scaled.
  bool factorize(const List<ConeAt>& cones, const List<double>& shifts) {
    const std::size_t n = program_.q.size();
    is_trusted_ = false;
    std::size_t k = 0;
    for (; k < shifts.size(); ++k) K_[k].value = k < n ? shifts[k] : -shifts[k];
    for (const SparseEntry& a : program_.P)
      if (!program_.is_symmetric || a.row >= a.col) K_[k++].value = a.value;
    const std::size_t* place = places_.begin();
    for (std::size_t c = 0; c < cones.size(); ++c) {
      const ConicProgram::Cone& cone = program_.cones[c];
      double* const column = column_.begin();
      for (std::size_t i = 0; cone.kind->degree(cone.size) > 0 && i < cone.size; ++i) K_[n + cone.first + i].value = -1;
      if (cone.kind->is_entrywise) {
        std::fill_n(column, cone.size, 1.0);
        cone.kind->apply(cones[c], Barrier::Map::scaling, column);
        for (const SparseEntry& a : entries_of(cone)) K_[k++].value = column[a.row - cone.first] * a.value;
        continue;
      }
      for (std::size_t i = k; i < ends_[c]; ++i) K_[i].value = 0;
      for (const SparseEntry& a : entries_of(cone)) K_[*place++].value = a.value;
      for (; k < ends_[c]; k += cone.size) scale_column(*cone.kind, cones[c], &K_[k]);
    }
    for (std::size_t i = first_of_rows_; k < K_.size(); ++k) K_[k].value = K_[i++].value;
    return factor_.factorize(K_, 4 * std::numeric_limits<double>::epsilon());
  }

  /// In place, until the error is that share of the right-hand side, both times `units`. Returns the share that is
  /// left. Rounding spoils the factor in few directions, so it preconditions conjugate residuals. A factor that has
  /// once given four digits more than that by itself is trusted.
  double solve(List<double>& x, const List<double>& units, double accuracy) {
    const auto by_factor = [this](List<double>& y) { factor_.solve(y.begin()); };
    if (is_trusted_) {
      by_factor(x);
      return 0;
    }
    const double error = directions_.solve(
        x, [this](const List<double>& y, List<double>& image) { multiply(y, image); }, by_factor, units, accuracy);
    is_trusted_ = directions_.steps == 1 && error < 1e-4 * accuracy;
    return error;
  }

  bool may_fit_later = false;  ///< Only the limit on the entries has made `analyze` fail.

 private:
  /// False, before the memory is taken, if there would be too many.
  [[gnu::cold]] bool add_places(const ConicProgram::Cone& cone, const GramLimits& limits) {
    constexpr std::size_t unplaced = std::numeric_limits<std::size_t>::max();
    const std::size_t n = program_.q.size();
    if (cone.kind->is_entrywise) {
      for (const SparseEntry& a : entries_of(cone)) K_.push_back({n + a.row, a.col, 0});
      return true;
    }
    const auto rows = static_cast<double>(cone.size);
    double cols = 0;
    for (const SparseEntry& a : entries_of(cone)) cols += std::exchange(seen_[a.col], unplaced) != unplaced ? 1 : 0;
    if (rows * cols * std::min(rows, cols) / 2 > FactorPattern::dense_speed * limits.most_work) return false;
    may_fit_later = (dense_entries_ += rows * cols) > limits.most_sparse_entries;
    if (may_fit_later) return false;
    for (const SparseEntry& a : entries_of(cone)) {
      if (seen_[a.col] == unplaced) {
        seen_[a.col] = K_.size();
        for (std::size_t i = 0; i < cone.size; ++i) K_.push_back({n + cone.first + i, a.col, 0});
      }
      places_.push_back(seen_[a.col] + a.row - cone.first);
    }
    return true;
  }

  void scale_column(const Barrier& kind, const ConeAt& cone, SparseEntry* column) {
    for (std::size_t i = 0; i < cone.size; ++i) column_[i] = column[i].value;
    kind.apply(cone, Barrier::Map::scaling, column_.begin());
    for (std::size_t i = 0; i < cone.size; ++i) column[i].value = column_[i];
  }

  std::span<const SparseEntry> entries_of(const ConicProgram::Cone& cone) const {
    return {program_.A[cone.first].data(), program_.A.starts[cone.first + cone.size] - program_.A.starts[cone.first]};
  }

  void multiply(const List<double>& x, List<double>& image) const {
    for (std::size_t k = 0; k < x.size(); ++k) image[k] = K_[k].value * x[k];
    for (const SparseEntry& a : std::span(K_.begin() + x.size(), K_.end())) {
      image[a.row] += a.value * x[a.col];
      if (program_.is_symmetric && a.row != a.col) image[a.col] += a.value * x[a.row];
    }
  }

  const ConicProgram& program_;
  SparseEntries K_;  ///< The diagonal, P, the rows cone by cone, and without symmetry their mirror images.
  std::size_t first_of_rows_ = 0;
  double dense_entries_ = 0;
  List<std::size_t> ends_;    ///< Of each cone's entries.
  List<std::size_t> places_;  ///< Of the entries of A that lie in dense blocks.
  List<std::size_t> seen_;    ///< Where each column last began in such a block.
  SparseFactor factor_;
  List<double> column_;
  ConjugateDirections directions_{ConjugateDirections::Against::images, 8};
  bool is_trusted_ = false;
};

}  // namespace opsplit::detail
