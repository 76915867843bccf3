// Cameras store the sensor's rows as they come, with a tag from 1 to 8 that says how to turn and mirror them.
#pragma once

#include <string_view>

#include "image.hpp"

namespace denoise {

/// The orientation in an Exif block that starts at its byte-order mark. As in image viewers, it is 1 (upright) if the
/// tag is absent or the block is damaged.
int exif_orientation(std::string_view exif);

/// The image as it is meant to be seen. An orientation outside 2 to 8 changes nothing.
Image upright(Image stored, int orientation);

}  // namespace denoise
