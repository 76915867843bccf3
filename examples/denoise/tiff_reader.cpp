#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "array_view.hpp"
#include "formats.hpp"
#include "orientation.hpp"
#include "tiff_page.hpp"
#include "tiff_stack.hpp"
#include "tiff_tags.hpp"

namespace denoise {
namespace {

Image image_for_tiff(TiffSession& tiff, std::string_view file, const TiffStack& pages, const Budget& budget) {
  const TiffSamples samples(tiff, pages);
  Image image = black_image(tiff.field<std::uint32_t>(TIFFTAG_IMAGELENGTH, 0),
                            tiff.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH, 0), samples.channels(), budget, pages.stack);
  if (samples.has_alpha()) image.alpha.setZero(image.rows * image.cols * image.pages);
  Encoding& encoding = image.encoding = samples.encoding();
  encoding.pixel_size = pages.pixel_size;
  encoding.tiff.series = pages.series;
  encoding.tiff.orientation = tiff.field<std::uint16_t>(TIFFTAG_ORIENTATION, 1);
  const bool transposed = image.pages == 1 && pages.axes.empty() && encoding.tiff.orientation >= ORIENTATION_LEFTTOP;
  if (samples.bits() > 1 && (!transposed || is_imagej(pages.description)))
    encoding.tiff.description = pages.description;
  if (const TiffTags tags(file, pages.offsets[0]); is_imagej(encoding.tiff.description)) {
    encoding.tiff.imagej_tags = {std::string(tags.bytes_of(imagej_sizes_tag, 4)),
                                 std::string(tags.bytes_of(imagej_sizes_tag + 1))};
  }
  if (tiff.is_planar() && samples.per_pixel() > 1) encoding.axis_order = std::string(pages.stack.size(), 'Q') + "SYX";
  // Few viewers show floats of 16 bits.
  if (image.pages == 1 && encoding.kind == SampleKind::floating) encoding.bit_depth = std::max(encoding.bit_depth, 32);
  return image;
}

}  // namespace

bool is_tiff(std::string_view bytes) {
  using namespace std::string_view_literals;
  return std::ranges::any_of(std::array{"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv},
                             [&](std::string_view signature) { return bytes.starts_with(signature); });
}

Image decode_tiff(std::string_view bytes, const Budget& budget, const SeriesChoice& choice) {
  TiffSession tiff(bytes, "rm", budget.available);
  const TiffStack pages = survey_tiff(tiff, bytes, choice);
  Image image =
      image_for_tiff(tiff, bytes, pages, pages.axes.empty() ? budget : budget.as_volume(slice_count(pages.axes) > 1));
  for (Eigen::Index i = 0; i < image.pages; ++i) {
    const auto page = static_cast<std::size_t>(i);
    tiff.shift_reads(page * pages.page_stride);
    if (i > 0 && pages.page_stride == 0) tiff.check(TIFFSetSubDirectory(tiff.get(), pages.offsets[page]) == 1);
    const TiffSamples samples(tiff, pages);
    require_tiff(samples.channels() == image.channels && samples.has_alpha() == image.has_alpha() &&
                     samples.encoding().alpha == image.encoding.alpha,
                 "has pages with different channels; save them as files of their own");
    const Eigen::Index layer = layer_of(image.stack, i);
    samples.is_ycbcr() ? read_ycbcr(tiff, image, layer) : read_tiles(tiff, samples, image, layer, budget);
  }
  for (Eigen::Index i = 0; image.encoding.alpha == AlphaKind::premultiplied && i < image.pixels.size(); ++i) {
    if (const double alpha = image.alpha[i % image.alpha.size()]; alpha != 0) image.pixels[i] /= alpha;
  }
  if (image.pages == 1 && pages.axes.empty()) {
    const int orientation = std::exchange(image.encoding.tiff.orientation, 1);
    image = upright(std::move(image), orientation);
  }
  require_finite(image);
  image.encoding.tiff.page_axes = array_axes(image);
  image.encoding.tiff.page_pixel_size = image.encoding.pixel_size;
  if (pages.axes.empty()) return image;
  return with_named_axes(image, pages.axes, budget);
}

}  // namespace denoise
