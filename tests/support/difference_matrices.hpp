// The difference operators as sparse matrices, built entry by entry from their definition.
#pragma once

#include <Eigen/SparseCore>
#include <opsplit/opsplit.hpp>
#include <vector>

struct DifferenceMatrices {
  using Sparse = Eigen::SparseMatrix<double>;

  explicit DifferenceMatrices(const opsplit::Grid& grid) {
    const Eigen::Index size = grid.size();
    const Eigen::Index axes = std::ssize(grid.shape);
    std::vector<Eigen::Triplet<double, Eigen::Index>> forward;
    std::vector<Eigen::Triplet<double, Eigen::Index>> backward;
    Eigen::Index stride = 1;
    Eigen::Index offset = 0;
    for (const Eigen::Index length : grid.shape) {
      for (Eigen::Index i = 0; i < size; ++i) {
        if (i / stride % length == length - 1) continue;
        for (const auto& [j, sign] : {std::pair(i, -1.0), std::pair(i + stride, 1.0)}) {
          forward.emplace_back(offset + i, j, sign);
          backward.emplace_back(offset + j, offset + i, -sign);
        }
      }
      stride *= length;
      offset += size;
    }
    D1.resize(axes * size, size);
    L1.resize(axes * size, axes * size);
    D1.setFromTriplets(forward.begin(), forward.end());
    L1.setFromTriplets(backward.begin(), backward.end());
    D2 = L1 * D1;
  }

  Sparse D1, L1, D2;
};
