// JPEG and TIFF, and what passes from one format to another.
#include "denoise/formats.hpp"

#include <string>

#include "denoise/orientation.hpp"
#include "denoise/png_file.hpp"
#include "denoise/raster.hpp"
#include "denoise/sample_images.hpp"
#include "denoise/scratch_directory.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

using namespace std::string_literals;

constexpr double jpeg_error = 2.5 / 255;

Image ramp(int samples) {
  Image image = black_image(18, 19, samples < 3 ? 1 : 3);
  if (samples == 4) image.alpha.resize(image.rows * image.cols);
  for (int row = 0; row < image.rows; ++row) {
    for (int col = 0; col < image.cols; ++col) {
      for (int k = 0; k < samples; ++k) sample_at(image, row, col, k) = (7 * row + 3 * col + 11 * k) % 16 / 15.0;
    }
  }
  return image;
}

TEST_CASE("TIFF is read in every layout, and saved at its depth") {
  const auto [name, samples, depth, error] = GENERATE(table<std::string, int, int, double>({
      {"ramp_grey8_white_is_zero.tif", 1, 8, 0x1p-52},
      {"ramp_grey16_big_endian.tif", 1, 16, 0},
      {"ramp_half.tif", 1, 32, 0x1p-12},
      {"ramp_double_bigtiff.tif", 1, 64, 0},
      {"ramp_rgb_float_tiled.tif", 3, 32, 0x1p-25},
      {"ramp_rgb8_planar.tif", 3, 8, 0},
      {"ramp_rgba16_profile.tif", 4, 16, 0},
      {"ramp_palette_lzw.tif", 3, 8, 0},
      {"ramp_thumbnail.tif", 1, 8, 0},
      {"ramp_imagej_slice.tif", 1, 16, 0},
      {"ramp_fourth_band.tif", 4, 8, 0},
  }));
  CAPTURE(name);
  const Image image = sample_image(name);
  for (const Image& read : {image, decode_tiff(encode_tiff(image))}) {
    CHECK(difference(read, ramp(samples)) <= error);
    CHECK(read.encoding.bit_depth == depth);
  }
}

TEST_CASE("The rows of a 1-bit TIFF start on whole bytes") {
  CHECK(sample_image("bilevel.tif").pixels == Eigen::Vector<double, 6>(1, 0, 0, 1, 0, 1));
}

TEST_CASE("Premultiplied colours are divided by alpha, and multiplied again in a TIFF") {
  const Image image = sample_image("premultiplied.tif");
  CHECK(image.pixels.isApprox(Eigen::Vector<double, 6>(1, 0, 1.0 / 3, 0, 0, 0)));
  CHECK_THAT(encode_tiff(image), ContainsSubstring("\x33\x11\0\x33\0\0\0\0"s));
  CHECK(difference(decode_tiff(encode_tiff(image)), image) == 0);
}

TEST_CASE("A TIFF's fourth channel becomes transparency only if it was") {
  const auto saved_kind = [](const char* name) { return decode_tiff(encode_tiff(sample_image(name))).encoding.alpha; };
  CHECK(saved_kind("ramp_fourth_band.tif") == AlphaKind::unspecified);
  CHECK(saved_kind("ramp_rgba16_profile.tif") == AlphaKind::straight);
}

TEST_CASE("A TIFF whose JPEG data ends early is refused") {
  std::string bytes = sample_bytes("photo_jpeg.tif");
  const std::size_t start_of_scan = bytes.find("\xff\xda");
  bytes.replace(start_of_scan + 16, 2, "\xff\xd9");  // An end-of-image marker, two bytes into the scan's data.
  CHECK_THROWS_WITH(decode_image(bytes), ContainsSubstring("premature end"));
}

TEST_CASE("A TIFF clamps integers and not floats") {
  Image image = black_image(1, 2, 1);
  image.pixels << -0.5, 3;
  CHECK(decode_tiff(encode_tiff(image)).pixels == Eigen::Vector2d(0, 1));
  image.encoding = {.kind = SampleKind::floating, .bit_depth = 32};
  CHECK(decode_tiff(encode_tiff(image)).pixels == image.pixels);
}

TEST_CASE("A photograph is the same however it is coded and turned") {
  const Image photo = sample_image("photo.png");
  for (const char* name :
       {".jpg", "_progressive.jpg", "_jpeg.tif", "_turned2.jpg", "_turned3.jpg", "_turned4.jpg", "_turned5.jpg",
        "_turned6.jpg", "_turned7.jpg", "_turned8.jpg", "_turned6.png", "_turned6.tif"}) {
    CAPTURE(name);
    CHECK(difference(sample_image("photo"s + name), photo) < jpeg_error);
  }
  CHECK(difference(decode_jpeg(encode_jpeg(photo)), photo) < jpeg_error);
  const Image grey = sample_image("grey.jpg");
  CHECK(grey.channels == 1);
  CHECK(grey.pixels[grey.index(15, 12)] == 128.0 / 255);
}

TEST_CASE("Alpha turns with the picture") {
  Image image = black_image(2, 1, 1);
  image.alpha = Eigen::Vector2d(0.25, 1);
  const Image turned = upright(image, 6);
  CHECK(turned.cols == 2);
  CHECK(turned.alpha == Eigen::Vector2d(1, 0.25));
}

TEST_CASE("The colour profile passes between all formats that have one") {
  const std::string source = GENERATE("photo.png", "photo.jpg", "ramp_rgba16_profile.tif");
  const Image image = sample_image(source);
  for (const auto encode : {encode_png, encode_jpeg, encode_tiff}) {
    CHECK(decode_image(encode(image)).encoding.icc_profile == sample_bytes("profile.icc"));
  }
}

TEST_CASE("A PNG keeps its gamma") {
  const std::string bytes = PngFile{.rows = {{51}}, .gamma = 0.7}.bytes();
  CHECK(encode_png(decode_png(bytes)) == bytes);
}

TEST_CASE("What a format cannot hold is refused before anything is written") {
  const ScratchDirectory scratch;
  CHECK_THROWS_WITH(require_writable_image(scratch / "a.jpg", ramp(4)), ContainsSubstring("transparency"));
  CHECK_THROWS_WITH(require_writable_image(scratch / "a.jpeg", black_image(1, 65501, 1)), ContainsSubstring("65500"));
}

TEST_CASE("A grey PNG names sRGB in place of its profile, and refuses another RGB profile") {
  Image grey = ramp(1);
  std::string& profile = grey.encoding.icc_profile = sample_bytes("profile.icc");
  const Image saved = decode_png(encode_png(grey));
  CHECK(difference(saved, grey) == 0);
  CHECK(saved.encoding.png_colour.at(0).name == "sRGB");
  profile[profile.find("\0s\0R\0G\0B"s) + 1] = 'a';
  CHECK_THROWS_WITH(encode_png(grey), ContainsSubstring("RGB profile other than sRGB"));
}

TEST_CASE("An uncompressed YCbCr TIFF becomes RGB") {
  // By Rec. 601, with Cb - 128 = -28 and Cr - 128 = 32.
  const Image image = sample_image(GENERATE("ycbcr.tif", "ycbcr_subsampled.tif"));
  const Eigen::Vector3d chroma(1.402 * 32, 0.344136 * 28 - 0.714136 * 32, -1.772 * 28);
  const Eigen::Vector4d luma(60, 120, 90, 150);
  REQUIRE(image.pixels.size() == 12);
  for (int i = 0; i < 12; ++i) CHECK(255 * image.pixels[i] == Approx(luma[i % 4] + chroma[i / 4]).margin(0.5));
}

TEST_CASE("A file that would be misread is refused with the cause") {
  const auto [name, cause] = GENERATE(table<std::string, std::string>({
      {"cmyk.jpg", "CMYK"},
      {"cmyk.tif", "CMYK"},
      {"lab.tif", "Lab"},
      {"thumbnail_first.tif", "begins with a thumbnail"},
      {"animated.png", "animated"},
      {"complex.tif", "complex"},
      {"complex.npy", "'<c8'"},
      {"records.npy", "records"},
      {"huge_integer.npy", "2^53"},
      {"nan.tif", "row 0, column 1 is not finite"},
  }));
  CHECK_THROWS_WITH(sample_image(name), ContainsSubstring(cause));
}

TEST_CASE("A JPEG or TIFF is refused wherever it is cut off") {
  const std::string name = GENERATE("photo.jpg", "photo_progressive.jpg", "ramp_rgb8_planar.tif", "photo_turned6.tif",
                                    "ramp_rgb_float_tiled.tif");
  const std::string bytes = sample_bytes(name);
  for (std::size_t length = 4; length < bytes.size(); ++length) {
    CAPTURE(name, length);
    REQUIRE_THROWS_WITH(decode_image(bytes.substr(0, length)), ContainsSubstring("truncated"));
  }
}

TEST_CASE("Every format refuses an image beyond the budget") {
  for (const std::string& bytes : {sample_bytes("photo.png"), sample_bytes("photo.jpg"),
                                   sample_bytes("photo_turned6.tif"), "Pf\n1152 1\n-1\n" + std::string(4608, '\0')}) {
    CHECK_NOTHROW(decode_image(bytes, {.available = 1152e6, .per_sample = 1e6}));
    CHECK_THROWS_WITH(decode_image(bytes, {.available = 1151e6, .per_sample = 1e6}),
                      ContainsSubstring("needs about 1152 MB of memory, but only 1151 MB"));
  }
}

}  // namespace
}  // namespace denoise
