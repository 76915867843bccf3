#pragma once

#include <Eigen/Core>
#include <optional>

#include "image.hpp"
#include "options.hpp"
#include "report.hpp"

namespace denoise {

/// The image to restore, and what a result can be measured against.
struct Inputs {
  Image noisy;
  std::optional<Eigen::VectorXd> clean;
  std::optional<Eigen::VectorXd> reference;

  [[nodiscard]] Quality measure(const Eigen::VectorXd& x) const;
  [[nodiscard]] Geometry geometry() const;

  /// A line for each part of the file that is not denoised.
  [[nodiscard]] std::string omissions() const;
};

/// Reads the images and adds the noise. Throws if one is unreadable, their shapes differ, or memory is too short.
Inputs load_inputs(const Options& options);

}  // namespace denoise
