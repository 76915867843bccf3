// Stacks, arrays and their calibration. tests/fixtures/images_scientific.py gives the formula of the samples.
#include <string>
#include <vector>

#include "denoise/array_view.hpp"
#include "denoise/comparison.hpp"
#include "denoise/formats.hpp"
#include "denoise/orientation.hpp"
#include "denoise/run_program.hpp"
#include "denoise/sample_images.hpp"
#include "denoise/tiff_session.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

TEST_CASE("Every page of a stack is read into its volume, and saved with its type and shape") {
  using Starts = std::vector<double>;
  const auto [name, white, slices, starts] = GENERATE(table<std::string, double, Eigen::Index, Starts>({
      {"stack_pages.tif", 65535, 3, {0}},
      {"stack_truncated.tif", 65535, 3, {0}},
      {"stack_metamorph.stk", 65535, 3, {0}},
      {"stack_metamorph_times.stk", 65535, 1, {0, 100}},
      {"stack_signed.tif", 32767, 3, {-100, 0}},
      {"stack_times.tif", 4294967295, 1, {0, 100}},
      {"stack_planar.tif", 2147483647, 3, {-100, -50, 0}},
      {"stack_bands.tif", 1, 3, {0, 50, 100, 150, 200}},
      {"stack_imagej.tif", 65535, 3, {0, 50, 100, 150}},
      {"stack_imagej_truncated.tif", 1, 3, {0, 50, 100, 150}},
      {"stack_imagej_green.tif", 255, 3, {0}},
      {"stack_ome.tif", 127, 3, {-100, 0, -50, 50}},
      {"stack_ome_shuffled.tif", 65535, 3, {0}},
      {"array_volume.npy", 1, 3, {0}},
      {"array_big_endian.npy", 4294967295, 3, {0}},
      {"array_fortran.npy", 32767, 3, {-100, 0}},
      {"array_half.npy", 1, 1, {0}},
  }));
  CAPTURE(name);
  std::vector<double> expected;
  for (const double start : starts) {
    for (int slice = 0; slice < slices; ++slice) expected.push_back(start + 15 * slice);
  }
  const Image image = sample_image(name);
  for (const Image& read : {image, decode_tiff(encode_tiff(image))}) {
    CHECK(page_corners(read, white) == expected);
    CHECK(layout_of(read).count == std::ssize(starts));
    CHECK(lengths_text(array_axes(read)) == lengths_text(array_axes(image)));
    CHECK(read.encoding.kind == image.encoding.kind);
    CHECK(read.encoding.tiff.colour_map == image.encoding.tiff.colour_map);
  }
}

TEST_CASE("An array is saved as NumPy saves it") {
  const std::string name = GENERATE("volume", "fortran", "channels", "signal", "half", "xyzt");
  const std::string bytes = sample_bytes("array_" + name + ".npy");
  CHECK(encode_npy(decode_npy(bytes)) == bytes);
}

TEST_CASE("A short last axis holds channels, unless the axes are given") {
  CHECK(page_corners(sample_image("array_channels.npy"), 255) == std::vector<double>{0, 50});
  const Image turned = with_axes(sample_image("array_xyzt.npy"), "XYZT", {});
  CHECK(page_corners(turned, 1) == std::vector<double>{0, 15, 30, 100, 115, 130});
  CHECK(encode_npy(turned) == sample_bytes("array_xyzt.npy"));
  CHECK(layout_of(with_axes(sample_image("stack_pages.tif"), "TYX", {})).count == 3);
  CHECK(with_axes(sample_image("ramp_fourth_band.tif"), "YXC", {}).channels == 4);
  CHECK(with_axes(sample_image("ramp_rgba16_profile.tif"), "YXC", {}).channels == 3);
  CHECK_THROWS_WITH(with_axes(turned, "YX", {}), ContainsSubstring("(5, 3, 3, 2)"));
}

TEST_CASE("A volume has its voxel spacing, also when saved or compared") {
  const Image image = sample_image(GENERATE("stack_imagej.tif", "stack_ome.tif", "stack_metamorph.stk"));
  for (const Image& read : {image, decode_tiff(encode_tiff(image))}) {
    const PixelSize& size = read.encoding.pixel_size;
    CHECK(size.width * size.unit == Approx(0.25e-6));
    CHECK_THAT(layout_of(read).spacing, Catch::Matchers::Approx(std::vector<double>{2, 1, 8}));
  }
  const Image both = decode_tiff(encode_tiff(side_by_side(image, image)));
  CHECK(both.stack == image.stack);
  CHECK(both.pixels.tail(15) == image.pixels.tail(15));
}

TEST_CASE("A picture keeps its pixel size in every format that has one") {
  const Image image = sample_image("calibrated.tif");
  for (const auto encode : {encode_tiff, encode_png}) {
    const PixelSize size = decode_image(encode(image)).encoding.pixel_size;
    CHECK(size.width * size.unit == Approx(0.25e-6));
    CHECK(size.height * size.unit == Approx(0.5e-6));
  }
  Image scan = black_image(1, 2, 1);
  scan.encoding.pixel_size = {.width = 1.0 / 300, .height = 1.0 / 600, .unit = inch};
  for (const auto encode : {encode_tiff, encode_jpeg}) {
    const PixelSize size = upright(decode_image(encode(scan)), 6).encoding.pixel_size;
    CHECK(size.width * size.unit == Approx(0.0254 / 600));
  }
}

TEST_CASE("A saved stack's pages follow one another, as ImageJ needs") {
  const std::string bytes = encode_tiff(sample_image("stack_metamorph.stk"));
  const TiffSession tiff(bytes, "r", 1e6);
  const std::uint64_t first = TIFFGetStrileOffset(tiff.get(), 0);
  REQUIRE(TIFFSetDirectory(tiff.get(), 2) == 1);
  CHECK(TIFFGetStrileOffset(tiff.get(), 0) == first + 60);
}

TEST_CASE("Alpha keeps its place among further channels") {
  const Image image = sample_image("inner_alpha.tif");
  CHECK(image.pixels == Eigen::Vector2d(10.0 / 255, 30.0 / 255));
  CHECK_THAT(encode_tiff(image), ContainsSubstring("\x0a\x14\x1e"));
}

TEST_CASE("Signed and wide integers are clamped to their type") {
  Image image = black_image(1, 2, 1);
  image.pixels << -3, 3;
  image.encoding.kind = SampleKind::signed_integer;
  CHECK(encode_npy(image).ends_with("\x80\x7f"));
  image.encoding.bit_depth = 64;
  CHECK(encode_npy(image).ends_with("\x80\xff\xff\xff\xff\xff\xff\xff\x7f"));
}

TEST_CASE("A stack that cannot be read whole is refused") {
  const auto refusal = [](const std::string& bytes, const std::string& cause) {
    CHECK_THROWS_WITH(decode_image(bytes), ContainsSubstring(cause));
  };
  for (const char* name : {"stack_truncated.tif", "stack_imagej_truncated.tif", "array_volume.npy"}) {
    const std::string bytes = sample_bytes(name);
    refusal(bytes.substr(0, bytes.size() - 1), "truncated");
  }
  refusal(sample_bytes("array_volume.npy") + "more", "longer than its header");
  refusal(replaced(sample_bytes("stack_signed.tif"), "[2, 3,", "[2, 4,"), "has 6 pages, but describes 8");
  refusal(replaced(sample_bytes("stack_imagej.tif"), "slices=3", "slices=4"), "do not make up");
  refusal(replaced(sample_bytes("stack_ome_shuffled.tif"), "FirstZ=\"2\"", "FirstZ=\"1\""), "each of its pages once");
}

TEST_CASE("The size limit and the budget count every page") {
  const std::string bytes = sample_bytes(GENERATE("stack_pages.tif", "stack_metamorph.stk", "array_volume.npy"));
  CHECK_NOTHROW(decode_image(bytes, {.available = 45e6, .per_voxel = 1e6}));
  CHECK_THROWS_WITH(decode_image(bytes, {.available = 44e6, .per_voxel = 1e6}), ContainsSubstring("about 45 MB"));
  CHECK_THROWS_WITH(
      decode_image(replaced(sample_bytes("array_volume.npy"), "(3, 3, 5), }      ", "(999, 999, 999), }")),
      ContainsSubstring("the limit is"));
}

TEST_CASE("A format for pictures refuses what it would lose") {
  const auto [name, cause] = GENERATE(table<std::string, std::string>(
      {{"stack_pages.tif", "a stack of 3 pages"}, {"five_channels.tif", "5 channels"}, {"signed.tif", "signed"}}));
  const ScratchDirectory scratch;
  CHECK_THROWS_WITH(require_writable_image(scratch / "a.png", sample_image(name)), ContainsSubstring(cause));
}

TEST_CASE("denoise smooths along depth by the spacing, and keeps time points apart") {
  // Total variation moves two voxels at distance h towards each other by alpha / h.
  const ScratchDirectory scratch;
  Image image = black_image(1, 1, 1, {}, {{'T', 2}, {'Z', 2}});
  image.pixels << 0, 1, 5, 3;
  image.encoding = {.kind = SampleKind::floating, .bit_depth = 32, .pixel_size = {1, 1, 4, 1e-6}};
  write_image(scratch / "stack.tif", image);
  REQUIRE(run_program(scratch, "stack.tif -o stack.tif --model tv --alpha1 1 --tolerance 1e-7").exit_status == 0);
  CHECK(read_image(scratch / "stack.tif").pixels.isApprox(Eigen::Vector4d(0.25, 0.75, 4.75, 3.25), 1e-5));
}

TEST_CASE("denoise replaces a stack behind one directory by all of its pages") {
  const auto [name, model] = GENERATE(table<std::string, std::string>(
      {{"stack_truncated.tif", "mic"}, {"stack_metamorph.stk", "ic"}, {"stack_metamorph.stk", "tgv"}}));
  const ScratchDirectory scratch;
  write_file(scratch / "in.tif", sample_bytes(name));
  REQUIRE(run_program(scratch, "in.tif -o in.tif --alpha1 0 --alpha2 0 --model " + model).exit_status == 0);
  CHECK(page_corners(read_image(scratch / "in.tif"), 65535) == std::vector<double>{0, 15, 30});
}

}  // namespace
}  // namespace denoise
