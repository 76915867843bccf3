#include <map>
#include <random>
#include <string>
#include <vector>

#include "denoise/parser_contract.hpp"
#include "denoise/sample_images.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

void mutate(std::string& bytes, std::mt19937& random) {
  const std::size_t position = random() % bytes.size();
  constexpr std::string_view telling("0123456789 \r\n-+.e\0\1\x7f\x80\xff", 22);
  const char byte = random() % 2 == 0 ? telling[random() % telling.size()] : static_cast<char>(random());
  switch (random() % 6) {
    case 0:
      bytes.insert(position, 1 + random() % 12, byte);
      break;
    case 1:
      bytes.erase(position, 1);
      break;
    default:
      bytes[position] = byte;
  }
}

TEST_CASE("A mutated file is refused or read as a sound image") {
  const std::string original = GENERATE(
      encode_pfm(black_image(2, 3, 3)), "Pf\r\n2 1\r\n1.0\r\n" + std::string(8, '?'), sample_bytes("bilevel.tif"),
      sample_bytes("premultiplied.tif"), sample_bytes("ramp_rgb_float_tiled.tif"), sample_bytes("ramp_palette_lzw.tif"),
      sample_bytes("photo_turned5.jpg"), sample_bytes("photo_turned6.jpg"), sample_bytes("stack_metamorph.stk"),
      sample_bytes("stack_truncated.tif"), sample_bytes("stack_imagej_truncated.tif"),
      sample_bytes("stack_ome_shuffled.tif"), sample_bytes("ycbcr_subsampled.tif"), sample_bytes("array_fortran.npy"),
      sample_bytes("axes_xyzt.tif"), sample_bytes("four_slices.tif"), sample_bytes("second_description_big.tif"),
      sample_bytes("series_ome.tif"), sample_bytes("ome_self_named.tif"), sample_bytes("display_composite_big.tif"));
  std::mt19937 random(1);
  std::map<Verdict, int> counts;
  for (int trial = 0; trial < 500; ++trial) {
    std::string bytes = original;
    for (int changes = 1 + trial % 3; changes > 0; --changes) mutate(bytes, random);
    const std::vector<char> exact(bytes.begin(),
                                  bytes.end());  // No spare capacity to hide an overrun from a sanitizer.
    ++counts[judge_parsers({exact.data(), exact.size()})];
  }
  CHECK(counts[Verdict::contract_broken] == 0);
  CHECK(counts[Verdict::refused] > 0);
  CHECK(counts[Verdict::accepted] > 0);
}

}  // namespace
}  // namespace denoise
