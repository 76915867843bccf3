#include "denoise/pfm.hpp"

#include <bit>
#include <string>

#include "support/catch.hpp"

namespace denoise {
namespace {

using namespace std::string_literals;

// The floats 1, 2 and -0.5, little-endian.
const std::string one = "\0\0\x80\x3f"s;
const std::string two = "\0\0\0\x40"s;
const std::string minus_half = "\0\0\0\xbf"s;

TEST_CASE("PFM has its bottom row first, and is not clamped") {
  const std::string bytes = "Pf\n2 2\n-1.0\n" + one + two + minus_half + one;
  const Image image = decode_pfm(bytes);
  CHECK(image.channels == 1);
  CHECK(image.pixels == Eigen::Vector4d(-0.5, 1, 1, 2));
  CHECK(encode_pfm(image) == bytes);
}

TEST_CASE("Colour PFM interleaves its channels") {
  const std::string bytes = "PF\n2 1\n-1.0\n" + one + two + minus_half + two + two + one;
  const Image image = decode_pfm(bytes);
  CHECK(image.rows == 1);
  CHECK(image.cols == 2);
  CHECK(image.pixels == Eigen::Vector<double, 6>(1, 2, 2, 2, -0.5, 1));
  CHECK(encode_pfm(image) == bytes);
}

TEST_CASE("A positive scale means big-endian") { CHECK(decode_pfm("Pf\n1 1\n1.0\n\x3f\x80\0\0"s).pixels[0] == 1); }

TEST_CASE("A PFM header may be spaced in other ways, and a sample may look like whitespace") {
  const std::string header = GENERATE("Pf\n1 1\n-1\n", "Pf\r\n1 1\r\n-1.0\r\n", "Pf 1  1 -1e0 ", "Pf\r1\r1\r-1.000\r");
  CHECK(decode_pfm(header + "\n \n\x3f").pixels[0] == std::bit_cast<float>(0x3f0a200aU));
}

TEST_CASE("A PFM header may hold comments, and a sample may look like one") {
  const std::string header = GENERATE("Pf\n# 2 2\n1 1\n-1\n", "Pf\r\n#\r\n#a\r\n1 1 # size\r\n-1\r\n");
  CHECK(decode_pfm(header + "# \n\x3f").pixels[0] == std::bit_cast<float>(0x3f0a2023U));
}

TEST_CASE("A damaged PFM is refused with the cause") {
  const auto [bytes, cause] = GENERATE(table<std::string, std::string>({
      {"P6\n1 1\n255\nabc", "not a PFM"},
      {"Pf\n1 1", "header is truncated"},
      {"Pf\n# no end", "header is truncated"},
      {"Pf\n0 1\n-1\n", "width"},
      {"Pf\n99999999999999999999 1\n-1\n", "width"},
      {"Pf\n1 -1\n-1\n" + one, "height"},
      {"Pf\n1 1\n0\n" + one, "scale"},
      {"Pf\n1 1\nnan\n" + one, "scale"},
      {"Pf\n1 1\n-1,0\n" + one, "scale"},
      {"Pf\n2 1\n-1\n" + one, "truncated: 4 bytes for 2x1 pixels"},
      {"PF\n2147483648 2147483648\n-1\n", "truncated"},
      {"Pf\n1 1\n-1\n" + one + two, "longer than its header says"},
      {"Pf\n2 1\n-1\n" + one + "\0\0\xc0\x7f"s, "row 0, column 1 is not finite"},
      {"Pf\n1 1\n-1\n\0\0\x80\xff"s, "not finite"},
  }));
  CHECK_THROWS_WITH(decode_pfm(bytes), ContainsSubstring(cause));
}

}  // namespace
}  // namespace denoise
