#include "image_file.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <limits>
#include <stdexcept>
#include <string>

#include "files.hpp"
#include "formats.hpp"
#include "mapped_file.hpp"
#include "pfm.hpp"

namespace denoise {
namespace {

struct Format {
  std::string_view name;
  std::array<std::string_view, 2> extensions;
  bool holds_alpha;
  bool holds_arrays;  ///< Stacks, any number of channels, and any type.
  Eigen::Index longest_side;
  bool (*recognises)(std::string_view);
  Image (*decode)(std::string_view, const Budget&, const SeriesChoice&);
  std::string (*encode)(const Image&);
};

template <auto decode>
Image only_series(std::string_view bytes, const Budget& budget, const SeriesChoice& choice) {
  choice.among(std::array{false}, std::identity{});
  return decode(bytes, budget);
}

constexpr Eigen::Index any_length = Eigen::Index{1} << 30;
constexpr std::array formats{
    Format{"PNG", {".png", ".png"}, true, false, any_length, is_png, only_series<decode_png>, encode_png},
    Format{"JPEG", {".jpg", ".jpeg"}, false, false, 65500, is_jpeg, only_series<decode_jpeg>, encode_jpeg},
    Format{"TIFF", {".tif", ".tiff"}, true, true, any_length, is_tiff, decode_tiff, encode_tiff},
    Format{"PFM", {".pfm", ".pfm"}, false, false, any_length, is_pfm, only_series<decode_pfm>, encode_pfm},
    Format{"NPY", {".npy", ".npy"}, true, true, any_length, is_npy, only_series<decode_npy>, encode_npy},
};

void require_plain_picture(const std::string& format, const Image& image) {
  const auto refuse = [&](const std::string& what) {
    throw std::invalid_argument(format + " cannot hold " + what + "; use .tif or .npy");
  };
  const Encoding& encoding = image.encoding;
  if (image.pages > 1) refuse("a stack of " + std::to_string(image.pages) + " pages");
  if (image.channels != 1 && image.channels != 3) refuse(std::to_string(image.channels) + " channels");
  if (format == "PFM" || encoding.kind == SampleKind::floating) return;
  if (encoding.kind == SampleKind::signed_integer) refuse("signed integers");
  if (encoding.bit_depth > 16) refuse("integers of " + std::to_string(encoding.bit_depth) + " bits");
}

const Format& format_for(const std::filesystem::path& path, const Image& image) {
  std::string extension = path.extension().string();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  for (const Format& format : formats) {
    if (std::ranges::count(format.extensions, extension) == 0) continue;
    const std::string name(format.name);
    if (!format.holds_arrays) require_plain_picture(name, image);
    const auto refuse = [start = name + " cannot hold "](const auto& end) { throw std::invalid_argument(start + end); };
    if (name == "TIFF" && image.channels >= UINT16_MAX) refuse(std::to_string(image.channels) + " channels; use .npy");
    const bool is_transparent = image.has_alpha() && image.alpha.minCoeff() < 1;
    if (!format.holds_alpha && is_transparent) refuse("the image's transparency; use .png or .tif");
    if (std::max(image.rows, image.cols) > format.longest_side) {
      refuse("more than " + std::to_string(format.longest_side) + " pixels a side; use .png or .tif");
    }
    if (name == "PFM" && image.pixels.cwiseAbs().maxCoeff() > std::numeric_limits<float>::max()) {
      refuse("samples beyond single precision; use .tif");
    }
    return format;
  }
  throw std::invalid_argument("the name must end in .png, .jpg, .npy, .tif or .pfm");
}

/// One pixel with the image's metadata, to learn at no cost whether an encoder accepts that.
Image specimen_of(const Image& image) {
  Image specimen = black_image(1, 1, image.channels);
  if (image.has_alpha()) specimen.alpha.setOnes(1);
  specimen.encoding = image.encoding;
  specimen.encoding.axis_order.clear();
  specimen.encoding.tiff.page_axes.clear();
  return specimen;
}

/// With the numbers that the input had, where the format can hold them and they would not show another picture.
Image as_counted(Image image, const Format& format) {
  if (format.holds_arrays && image.encoding.tiff.is_negated) {
    image.pixels.array() = 1 - image.pixels.array();
    image.encoding.tiff.white_is_zero = true;
  }
  const double scale = image.encoding.full_scale;
  if (scale < 1 && (format.holds_arrays || format.name == "PNG")) image.pixels = scale * image.pixels.cwiseMin(1);
  return image;
}

std::string clipping_warning(const std::filesystem::path& path, const Image& image, const Format& format) {
  constexpr double slack = 0.01;  // A black background may end a little below 0.
  const SampleKind kind = image.encoding.kind;
  if (format.name == "PFM" || (format.holds_arrays && kind == SampleKind::floating)) return {};
  const double lowest = kind == SampleKind::signed_integer ? -1 : 0;
  const Eigen::Index clipped = (image.pixels.array() > 1 + slack || image.pixels.array() < lowest - slack).count();
  if (10 * clipped <= image.pixels.size()) return {};
  return std::to_string(100 * clipped / image.pixels.size()) + "% of the samples were clipped in " + path.string() +
         ", which holds " + exact_text(lowest) + " to 1 where they span " + rough_text(image.pixels.minCoeff()) +
         " to " + rough_text(image.pixels.maxCoeff()) +
         (kind == SampleKind::floating ? "; use .tif or .npy" : "; use .pfm or floats");
}

}  // namespace

Image decode_image(std::string_view bytes, const Budget& budget, const SeriesChoice& choice) {
  for (const Format& format : formats) {
    if (format.recognises(bytes)) return format.decode(bytes, budget, choice);
  }
  if (bytes.starts_with("PK\3\4")) throw std::invalid_argument("it is a ZIP archive, as .npz is; unpack it first");
  throw std::invalid_argument(bytes.empty() ? "the file is empty"
                                            : "not a PNG, JPEG, TIFF or PFM image, nor an NPY array");
}

Image read_image(const std::filesystem::path& path, const Budget& budget, std::optional<std::size_t> series) try {
  const SeriesChoice choice{series, path.filename().string()};
  if (is_regular_file(path) && file_size(path) > 0)
    return decode_image(MappedFile(path, budget.available).bytes(), budget, choice);
  // A string that grows needs up to three times its length. The solve needs far more than that.
  return decode_image(read_file(path, budget.available / 4), budget, choice);
} catch (const std::system_error& cause) {
  throw std::runtime_error("cannot read " + path.string() + ": " + cause.code().message());
} catch (const std::invalid_argument& cause) {
  throw std::invalid_argument("cannot read " + path.string() + ": " + cause.what());
}

void require_writable_image(const std::filesystem::path& path, const Image& image) try {
  format_for(path, image).encode(specimen_of(image));
  require_writable(path);
} catch (const std::invalid_argument& cause) {
  throw std::invalid_argument("cannot write " + path.string() + ": " + cause.what());
}

std::string write_image(const std::filesystem::path& path, const Image& image) try {
  const Format& format = format_for(path, image);
  write_file(path, format.encode(as_counted(image, format)));
  return clipping_warning(path, image, format);
} catch (const std::invalid_argument& cause) {
  throw std::invalid_argument("cannot write " + path.string() + ": " + cause.what());
}

}  // namespace denoise
