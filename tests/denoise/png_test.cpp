#include <vector>

#include "denoise/formats.hpp"
#include "denoise/png_file.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

std::vector<double> values(const Eigen::VectorXd& samples) { return {samples.begin(), samples.end()}; }

TEST_CASE("PNG samples become column-major planes") {
  const Image image = decode_png(PngFile{.width = 2,
                                         .colour_type = PNG_COLOR_TYPE_RGB,
                                         .rows = {{1, 7, 13, 4, 10, 16}, {2, 8, 14, 5, 11, 17}, {3, 9, 15, 6, 12, 18}}}
                                     .bytes());
  CHECK(image.rows == 3);
  CHECK(image.cols == 2);
  CHECK(image.channels == 3);
  CHECK_FALSE(image.has_alpha());
  CHECK(image.pixels.isApprox(Eigen::VectorXd::LinSpaced(18, 1, 18) / 255));
}

TEST_CASE("Grey PNG of every depth spans 0 to 1, interlaced or not") {
  const int depth = GENERATE(1, 2, 4, 8, 16);
  const bool interlaced = GENERATE(false, true);
  CAPTURE(depth, interlaced);
  const int white = (1 << depth) - 1;
  const Image image = decode_png(
      PngFile{.width = 3, .bit_depth = depth, .rows = {{0, 1, white}, {white, 0, 1}}, .interlaced = interlaced}
          .bytes());
  CHECK(image.channels == 1);
  CHECK(image.encoding.bit_depth == (depth == 16 ? 16 : 8));
  CHECK(values(image.pixels) == std::vector<double>{0, 1, 1.0 / white, 0, 1, 1.0 / white});
}

TEST_CASE("A palette becomes RGB, and its transparency becomes alpha") {
  PngFile file{.width = 2,
               .colour_type = PNG_COLOR_TYPE_PALETTE,
               .bit_depth = GENERATE(1, 2, 4, 8),
               .rows = {{1, 0}},
               .palette = {{255, 0, 51}, {0, 102, 255}}};
  CHECK_FALSE(decode_png(file.bytes()).has_alpha());
  file.palette_alpha = {51};
  const Image image = decode_png(file.bytes());
  CHECK(values(image.pixels) == std::vector<double>{0, 1, 0.4, 0, 1, 0.2});
  CHECK(values(image.alpha) == std::vector<double>{1, 0.2});
}

TEST_CASE("A transparent colour becomes alpha") {
  const png_color_16 key{.index = 0, .red = 1, .green = 2, .blue = 3, .gray = 3};
  const PngFile grey{.width = 2, .bit_depth = GENERATE(2, 8, 16), .rows = {{3, 2}}, .transparent_colour = key};
  CHECK(values(decode_png(grey.bytes()).alpha) == std::vector<double>{0, 1});
  const PngFile colour{
      .width = 2, .colour_type = PNG_COLOR_TYPE_RGB, .rows = {{1, 2, 4, 1, 2, 3}}, .transparent_colour = key};
  CHECK(values(decode_png(colour.bytes()).alpha) == std::vector<double>{1, 0});
}

TEST_CASE("Neither gamma nor alpha is applied to the samples") {
  const Image image = decode_png(PngFile{.colour_type = PNG_COLOR_TYPE_GA, .rows = {{51, 102}}, .gamma = 1.0}.bytes());
  CHECK(values(image.pixels) == std::vector{0.2});
  CHECK(values(image.alpha) == std::vector{0.4});
}

TEST_CASE("Reading and saving a PNG keeps its type, depth and samples") {
  const PngFile file = GENERATE(deep_rgba_file(), PngFile{.width = 2, .bit_depth = 16, .rows = {{1000, 1010}}},
                                PngFile{.colour_type = PNG_COLOR_TYPE_GA, .rows = {{7, 200}, {255, 0}}},
                                PngFile{.colour_type = PNG_COLOR_TYPE_RGB, .rows = {{1, 128, 254}}});
  CHECK(encode_png(decode_png(file.bytes())) == file.bytes());
}

TEST_CASE("Saving a PNG clamps and rounds") {
  Image image = black_image(1, 4, 1);
  image.pixels << 1.004, -0.004, 100.4 / 255, 100.6 / 255;
  CHECK(encode_png(image) == PngFile{.width = 4, .rows = {{255, 0, 100, 101}}}.bytes());
}

TEST_CASE("A damaged PNG is refused") {
  std::string bytes = deep_rgba_file().bytes();
  for (std::size_t length = 0; length < bytes.size(); ++length) {
    CHECK_THROWS_WITH(decode_png(bytes.substr(0, length)), ContainsSubstring("truncated"));
  }
  bytes[bytes.find("IDAT") + 8] ^= 1;
  CHECK_THROWS_WITH(decode_png(bytes), ContainsSubstring("IDAT"));
}

TEST_CASE("An oversized PNG is refused from its header") {
  using namespace std::string_view_literals;
  // The signature, the header of a grey image with its checksum, and the start of the data.
  const auto bytes =
      "\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\x01\x86\xa0\0\x01\x86\xa0\x08\0\0\0\0\x8d\x39\x54\x14\0\0\0\0IDAT"sv;
  CHECK_THROWS_WITH(decode_png(bytes), ContainsSubstring("100000x100000 pixels is too large"));
}

}  // namespace
}  // namespace denoise
