#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "opsplit/linear/grid.hpp"

namespace opsplit {

/// L* L = T* diag(eigenvalues) T on each channel of a grid, where T is the orthonormal DCT-II or the unitary Fourier
/// transform along every axis. An operator offers it by a member `std::optional<Spectrum> normal_spectrum() const`.
struct Spectrum {
  enum class Basis : std::uint8_t { cosine, fourier };

  Basis basis;
  Grid grid;
  Eigen::ArrayXd eigenvalues;  ///< For one channel, in the layout of the grid.
};

}  // namespace opsplit
