#include "outputs.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <stdexcept>
#include <system_error>

#include "comparison.hpp"
#include "files.hpp"
#include "image_file.hpp"

namespace denoise {
namespace {

namespace fs = std::filesystem;

/// One spelling for each file, whether it exists or not.
fs::path resolved(const fs::path& path) {
  std::error_code error;  // A pipe has no canonical name.
  const fs::path canonical = fs::weakly_canonical(fs::absolute(path), error);
  return error ? path : canonical;
}

void require_named_once(const fs::path& path, const Options& options) {
  const std::array named{options.input,  options.clean,      options.reference,
                         options.output, options.comparison, options.trace};
  const auto is_same_file = [&](const fs::path& other) { return !other.empty() && resolved(other) == resolved(path); };
  if (std::ranges::count_if(named, is_same_file) > 1) {
    throw std::invalid_argument("cannot write " + path.string() + ": it is named for two purposes");
  }
}

}  // namespace

void require_writable_outputs(const Options& options, const Image& noisy) {
  if (!options.output.empty()) require_writable_image(options.output, noisy);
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
    if (!options.output.empty()) write_image(options.output, result);
    if (!options.comparison.empty()) write_image(options.comparison, side_by_side(noisy, result));
  }
  if (!options.trace.empty()) write_file(options.trace, trace);
}

}  // namespace denoise
