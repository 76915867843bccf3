#pragma once

#include <Eigen/Core>
#include <optional>

#include "image.hpp"
#include "options.hpp"
#include "quality.hpp"

namespace denoise {

/// The image to restore, and what a result can be measured against.
struct Inputs {
  Image noisy;
  std::optional<Eigen::VectorXd> clean;
  std::optional<Eigen::VectorXd> reference;

  [[nodiscard]] Quality measure(const Eigen::VectorXd& x) const;
};

/// Reads the images and adds the noise. Throws if one is unreadable, their shapes differ, or memory is too short.
Inputs load_inputs(const Options& options);

}  // namespace denoise
