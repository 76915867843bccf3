#include <cstdlib>
#include <memory>
#include <utility>
#include <vector>

#include "formats.hpp"
#include "jpeg_session.hpp"
#include "orientation.hpp"
#include "raster.hpp"

namespace denoise {
namespace {

constexpr int exif_marker = JPEG_APP0 + 1;
constexpr int icc_marker = JPEG_APP0 + 2;
constexpr int jpeg_quality = 95;

int orientation_of(const jpeg_decompress_struct& jpeg) {
  constexpr std::string_view signature("Exif\0\0", 6);
  for (const auto* marker = jpeg.marker_list; marker != nullptr; marker = marker->next) {
    const std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
    if (marker->marker == exif_marker && data.starts_with(signature)) {
      return exif_orientation(data.substr(signature.size()));
    }
  }
  return 1;
}

std::string icc_profile_of(jpeg_decompress_struct& jpeg) {
  JOCTET* data = nullptr;
  unsigned size = 0;
  if (jpeg_read_icc_profile(&jpeg, &data, &size) == FALSE) return {};
  const std::unique_ptr<JOCTET, void (*)(void*)> owner(data, std::free);
  return {data, data + size};
}

PixelSize pixel_size_of(const jpeg_decompress_struct& jpeg) {
  const double unit = jpeg.density_unit == 1 ? inch : jpeg.density_unit == 2 ? centimetre : 0;
  if (jpeg.X_density == 0 || jpeg.Y_density == 0 || (unit == 0 && jpeg.X_density == jpeg.Y_density)) return {};
  return {.width = 1.0 / jpeg.X_density, .height = 1.0 / jpeg.Y_density, .unit = unit};
}

void describe(jpeg_compress_struct& jpeg, const Image& image) {
  jpeg.image_width = static_cast<JDIMENSION>(image.cols);
  jpeg.image_height = static_cast<JDIMENSION>(image.rows);
  jpeg.input_components = static_cast<int>(image.channels);
  jpeg.in_color_space = image.channels == 3 ? JCS_RGB : JCS_GRAYSCALE;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, jpeg_quality, TRUE);
  jpeg.comp_info[0].h_samp_factor = 1;
  jpeg.comp_info[0].v_samp_factor = 1;
  const PixelSize& size = image.encoding.pixel_size;
  const bool metric = size.unit == centimetre;
  if (const auto counts = pixels_per(metric ? centimetre : inch, size, UINT16_MAX)) {
    jpeg.density_unit = size.unit == 0 ? 0 : metric ? 2 : 1;
    jpeg.X_density = static_cast<UINT16>((*counts)[0]);
    jpeg.Y_density = static_cast<UINT16>((*counts)[1]);
  }
}

}  // namespace

bool is_jpeg(std::string_view bytes) { return bytes.starts_with("\xff\xd8\xff"); }

Image decode_jpeg(std::string_view bytes, const Budget& budget) {
  Image image;
  std::vector<JSAMPLE> line;
  int orientation = 1;
  JpegSession<jpeg_decompress_struct>().run([&](jpeg_decompress_struct& jpeg) {
    jpeg_create_decompress(&jpeg);
    jpeg_mem_src(&jpeg, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
    for (const int marker : {exif_marker, icc_marker}) jpeg_save_markers(&jpeg, marker, 0xffff);
    jpeg_read_header(&jpeg, TRUE);
    if (jpeg.out_color_space != JCS_RGB && jpeg.out_color_space != JCS_GRAYSCALE) {
      if (jpeg.out_color_space == JCS_CMYK) throw std::invalid_argument("the JPEG is in CMYK; convert it to RGB first");
      throw std::invalid_argument("the JPEG has " + std::to_string(jpeg.num_components) +
                                  " channels of no known colour model");
    }
    image = black_image(jpeg.image_height, jpeg.image_width, jpeg.num_components, budget);
    image.encoding.icc_profile = icc_profile_of(jpeg);
    image.encoding.pixel_size = pixel_size_of(jpeg);
    orientation = orientation_of(jpeg);

    line.resize(static_cast<std::size_t>(image.cols * image.channels));
    jpeg_start_decompress(&jpeg);
    for (Eigen::Index row = 0; row < image.rows; ++row) {
      JSAMPROW next = line.data();
      jpeg_read_scanlines(&jpeg, &next, 1);
      for_each_in_row(image, row, image.channels, [&](double& sample) { sample = *next++ / white_level(8); });
    }
    jpeg_finish_decompress(&jpeg);
  });
  return upright(std::move(image), orientation);
}

std::string encode_jpeg(const Image& image) {
  std::unique_ptr<char, void (*)(void*)> owner(nullptr, std::free);
  char* data = nullptr;
  std::size_t size = 0;
  const auto close = [&](std::FILE* file) { std::fclose(file), owner.reset(data); };  // Which may move the data.
  const std::unique_ptr<std::FILE, decltype(close)> stream(open_memstream(&data, &size), close);
  if (!stream) throw std::bad_alloc();
  std::vector<JSAMPLE> line;
  JpegSession<jpeg_compress_struct>().run([&](jpeg_compress_struct& jpeg) {
    jpeg_create_compress(&jpeg);
    jpeg_stdio_dest(&jpeg, stream.get());
    describe(jpeg, image);
    jpeg_start_compress(&jpeg, TRUE);
    if (const std::string& profile = image.encoding.icc_profile; !profile.empty()) {
      jpeg_write_icc_profile(&jpeg, reinterpret_cast<const JOCTET*>(profile.data()),
                             static_cast<unsigned>(profile.size()));
    }
    for (Eigen::Index row = 0; row < image.rows; ++row) {
      line.clear();
      for_each_in_row(image, row, image.channels,
                      [&](double sample) { line.push_back(static_cast<JSAMPLE>(to_level(sample, 8))); });
      JSAMPROW start = line.data();
      jpeg_write_scanlines(&jpeg, &start, 1);
    }
    jpeg_finish_compress(&jpeg);
  });
  return {data, size};
}

}  // namespace denoise
