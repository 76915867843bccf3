#pragma once

#include "available_memory.hpp"
#include "image.hpp"
#include "restore.hpp"

namespace denoise {

/// How many vectors of the image's size the solve holds at its peak. A test compares this with the program's use.
inline double vectors_in_solve(const Settings& settings) {
  const bool admm_chosen = settings.method == Method::automatic && settings.model != Model::tv;
  const bool heavy = admm_chosen || settings.method >= Method::admm;
  return (settings.model == Model::tv ? 16 : settings.model == Model::ic ? 36 : 44) * (heavy ? 1.25 : 1);
}

/// What is available, and the peak use of a run with these settings.
inline Budget budget_for(const Settings& settings, bool auto_weights = false) {
  // The input with its alpha, the result, --clean and --reference; and the standardised data with a traced iterate.
  const double outside_solve = (auto_weights ? 7.0 : 5.0) * sizeof(double);
  const double scalar_size = settings.precision == Precision::float32 ? sizeof(float) : sizeof(double);
  const double in_solve = vectors_in_solve(settings) * scalar_size;
  const double third_axis = settings.model == Model::tgv ? 1.7 : 1.35;  // More differences to each sample.
  return {.available = available_memory(),
          .per_sample = outside_solve + in_solve,
          .per_voxel = outside_solve + third_axis * in_solve};
}

}  // namespace denoise
