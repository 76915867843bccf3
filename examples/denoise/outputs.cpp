#include "outputs.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <iostream>
#include <stdexcept>

#include "comparison.hpp"
#include "files.hpp"
#include "image_file.hpp"

namespace denoise {
namespace {

namespace fs = std::filesystem;

void require_named_once(const fs::path& path, const Options& options) {
  const std::array named{options.input,  options.clean,      options.reference,
                         options.output, options.comparison, options.trace};
  const auto is_same_file = [&](const fs::path& other) { return !other.empty() && resolved(other) == resolved(path); };
  if (std::ranges::count_if(named, is_same_file) > 1) {
    throw std::invalid_argument("cannot write " + path.string() + ": it is named for two purposes");
  }
}

void save(const fs::path& path, const Image& image) {
  const std::string warning = write_image(path, image);
  if (!warning.empty()) std::cerr << "denoise: warning: " << warning << '\n';
}

}  // namespace

void require_writable_outputs(const Options& options, const Image& noisy) {
  if (!options.output.empty()) require_writable_image(options.output, noisy);
  if (noisy.encoding.tiff.series.pages_left_out > 0 && !options.output.empty() &&
      resolved(options.output) == resolved(options.input)) {
    throw std::invalid_argument("cannot write " + options.output.string() + ": its other series would be lost");
  }
  if (!options.comparison.empty()) {
    require_writable_image(options.comparison, side_by_side(noisy, noisy));
    require_named_once(options.comparison, options);
  }
  if (!options.trace.empty()) {
    require_writable(options.trace);
    require_named_once(options.trace, options);
  }
}

void write_outputs(const Options& options, const Image& noisy, const Eigen::VectorXd& restored,
                   std::string_view trace) {
  if (restored.allFinite()) {
    Image result = noisy;
    result.pixels = restored;
    if (!options.output.empty()) save(options.output, result);
    if (!options.comparison.empty()) save(options.comparison, side_by_side(noisy, result));
  }
  if (!options.trace.empty()) write_file(options.trace, trace);
}

}  // namespace denoise
