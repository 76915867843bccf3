#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include "opsplit/detail/numerics/factor_pattern.hpp"

namespace opsplit::detail {

/// Eigen's approximate minimum degree, as an `Ordering`. A template, so that only a program that factorises compiles
/// it.
template <std::signed_integral Int>
void minimum_degree(const SparseEntries& entries, List<std::size_t>& order) {
  const auto size = static_cast<Int>(order.size());
  List<Eigen::Triplet<float, Int>> lower;
  for (Int j = 0; j < size; ++j) lower.push_back({j, j, 1});
  for (const SparseEntry& a : entries)
    lower.push_back({static_cast<Int>(std::max(a.row, a.col)), static_cast<Int>(std::min(a.row, a.col)), 1});
  Eigen::SparseMatrix<float, Eigen::ColMajor, Int> pattern(size, size);
  pattern.setFromTriplets(lower.begin(), lower.end());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Int> found;
  Eigen::AMDOrdering<Int>()(pattern.template selfadjointView<Eigen::Lower>(), found);
  std::copy_n(found.indices().data(), size, order.begin());
}

}  // namespace opsplit::detail
