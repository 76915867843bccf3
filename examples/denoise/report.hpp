// What a run says about itself. Every text ends with a newline.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "quality.hpp"
#include "restore.hpp"

namespace denoise {

/// How the input was understood.
struct Geometry {
  std::string axes{};        ///< Empty if there is nothing to report.
  std::string shape{};       ///< As in `3, 64, 64`.
  std::string voxel_size{};  ///< Likewise, along Z in a volume, Y and X.
  std::string unit{};        ///< Empty if it is unknown.
};

std::string human_report(const Outcome& outcome, const Quality& quality, const Geometry& geometry = {});

/// One object. What is unknown is left out, and a number that is not finite is `null`.
std::string json_report(const Outcome& outcome, const Quality& quality, const Geometry& geometry = {});

inline constexpr std::string_view trace_header = "iteration,seconds,residual,isnr,rmse\n";

/// One line of CSV below `trace_header`. What is unknown is left empty.
std::string trace_line(std::int64_t iteration, double seconds, double residual, const Quality& quality);

}  // namespace denoise
