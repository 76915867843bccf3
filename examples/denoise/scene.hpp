#pragma once

#include "image.hpp"

namespace denoise {

/// A 256×256 RGB picture of ramps and edges, without noise. Total variation turns its ramps into staircases; the
/// second-order models do not.
Image built_in_scene();

}  // namespace denoise
