// What a scientific file says of its axes, numbers and series. tests/fixtures/images_scientific.py gives the samples.
#include <algorithm>
#include <string>
#include <vector>

#include "denoise/array_view.hpp"
#include "denoise/formats.hpp"
#include "denoise/run_program.hpp"
#include "denoise/sample_images.hpp"
#include "denoise/tiff_session.hpp"
#include "denoise/tiff_tags.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

using Corners = std::vector<double>;

/// Runs the program on a fixture, at weight 0.
struct FixtureRun {
  ProgramRun run(const std::string& name, const std::string& arguments) const {
    write_file(scratch / name, sample_bytes(name));
    return run_program(scratch, name + " --model tv --alpha1 0 " + arguments);
  }

  ScratchDirectory scratch;
};

TEST_CASE("The axes that a file names win over its layout, and are saved with its shape") {
  const auto [name, axes, slices, corners] = GENERATE(table<std::string, std::string, Eigen::Index, Corners>({
      {"axes_yxc.tif", "YXS", 1, {0, 50}},
      {"axes_yxz.tif", "YXZ", 3, {0, 15, 30}},
      {"axes_xyzt.tif", "XYZT", 3, {0, 15, 30, 100, 115, 130}},
      {"four_slices.tif", "ZYX", 4, {0, 15, 30, 45}},
      {"two_planes.tif", "SYX", 1, {0, 50}},
      {"two_samples_ome.tif", "YXS", 1, {0, 50}},
      {"second_description.tif", "ZCYX", 3, {0, 15, 30, 50, 65, 80}},
      {"second_description_big.tif", "ZCYX", 3, {0, 15, 30, 50, 65, 80}},
  }));
  CAPTURE(name);
  const Image image = sample_image(name);
  for (const Image& read : {image, decode_tiff(encode_tiff(image))}) {
    CHECK(names_of(array_axes(read)) == axes);
    CHECK(slice_count(read.stack) == slices);
    CHECK(page_corners(read, 65535) == corners);
    CHECK_FALSE(read.has_alpha());
  }
}

TEST_CASE("Given axes win over the file's, and each keeps its spacing") {
  const Image slices = with_axes(sample_image("four_unnamed.tif"), "ZYX", {});
  CHECK(slice_count(slices.stack) == 4);
  CHECK(page_corners(slices, 65535) == Corners{0, 15, 30, 45});
  CHECK(layout_of(with_axes(sample_image("four_unnamed.tif"), "CYX", {})).count == 4);
  CHECK(layout_of(with_axes(sample_image("four_slices.tif"), "TYX", {})).count == 4);
  CHECK(with_axes(sample_image("inner_alpha.tif"), "YXZ", {}).pixels.isApprox(Eigen::Vector3d(10, 20, 30) / 255));

  const Image stack = sample_image("stack_metamorph.stk");
  const Image turned = with_axes(stack, "XYZ", {});
  CHECK(layout_of(turned).shape == std::vector<std::ptrdiff_t>{3, 3, 5});
  CHECK(layout_of(turned).spacing == std::vector<double>{2, 8, 1});
  CHECK(encode_tiff(turned) == encode_tiff(stack));
}

TEST_CASE("denoise smooths along Y, X and Z in any order of axes") {
  // Total variation moves the two ends of an axis towards each other by alpha, if the image is constant along the rest.
  const char rising = GENERATE('C', 'X', 'Y', 'Z');
  const std::string axes = GENERATE("YXZC", "XCYZ", "CZXY");
  CAPTURE(rising, axes);
  const ScratchDirectory scratch;
  Image image = black_image(2, 2, 1, {}, {{'Q', 2}, {'Z', 2}});
  image.encoding = {.kind = SampleKind::floating, .bit_depth = 32};
  image.encoding.tiff.description = R"({"shape": [2, 2, 2, 2], "axes": ")" + axes + "\"}";
  for_each_entry(image, [&, i = 0U](double& sample) mutable { sample = (i++ >> (3 - axes.find(rising))) & 1U; });
  write_image(scratch / "a.tif", image);
  REQUIRE(run_program(scratch, "a.tif -o b.tif --model tv --alpha1 0.25 --tolerance 1e-6").exit_status == 0);
  const Eigen::ArrayXd before = read_image(scratch / "a.tif").pixels;
  const Eigen::ArrayXd expected = rising == 'C' ? before : 0.25 + before / 2;
  CHECK((read_image(scratch / "b.tif").pixels.array() - expected).abs().maxCoeff() < 1e-4);
}

TEST_CASE_METHOD(FixtureRun, "denoise names a plane that it takes for alpha") {
  CHECK_THAT(run("four_unnamed.tif", "--quiet").err, ContainsSubstring("plane 4 of 4") && ContainsSubstring("--axes"));
  CHECK(run("four_unnamed.tif", "--axes ZYX").err.empty());
  CHECK(run("four_slices.tif", "").err.empty());
}

TEST_CASE_METHOD(FixtureRun, "denoise reports axes, shape and voxel size, and ImageJ omits a spacing of 1") {
  CHECK(layout_of(sample_image("spacing_omitted.tif")).spacing == std::vector<double>{2, 1, 4});
  CHECK_THAT(
      run("spacing_omitted.tif", "--json").out,
      ContainsSubstring(R"("axes": "ZYX", "shape": [3, 3, 5], "voxel_size": [1, 0.5, 0.25], "unit": "micron"})"));
  CHECK_THAT(run("axes_yxc.tif", "").out,
             ContainsSubstring("axes        YXC\nshape       3, 5, 2\nvoxel size  1, 1\n"));
}

TEST_CASE_METHOD(FixtureRun, "denoise at weight 0 returns the counts and their display table") {
  const auto [name, white, model] = GENERATE(table<std::string, double, int>({
      {"display_green.tif", 255, PHOTOMETRIC_PALETTE},
      {"display_ramp.tif", 255, PHOTOMETRIC_PALETTE},
      {"display_inverted.tif", 65535, PHOTOMETRIC_MINISWHITE},
      {"display_inverted_plain.tif", 65535, PHOTOMETRIC_MINISWHITE},
      {"twelve_bits.tif", 65535, PHOTOMETRIC_MINISBLACK},
  }));
  CAPTURE(name);
  REQUIRE(run(name, "-o a.npy").exit_status == 0);
  CHECK(page_corners(read_image(scratch / "a.npy"), white) == Corners{0});
  REQUIRE(run(name, "-o a.tif").exit_status == 0);
  const std::string saved = read_file(scratch / "a.tif");
  const TiffSession tiff(saved, "r", 1e6);
  CHECK(tiff.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, 9) == model);
  const std::string array = read_file(scratch / "a.npy");
  CHECK(saved.ends_with(array.substr(array.find('\n') + 1)));
  CHECK(TiffTags(saved).bytes_of(TIFFTAG_COLORMAP, 2) == TiffTags(sample_bytes(name)).bytes_of(TIFFTAG_COLORMAP, 2));
}

TEST_CASE_METHOD(FixtureRun, "denoise at weight 0 rounds no number") {
  REQUIRE(run("ramp_double_bigtiff.tif", "-o a.tif --precision float").exit_status == 0);
  CHECK(difference(read_image(scratch / "a.tif"), sample_image("ramp_double_bigtiff.tif")) == 0);
}

TEST_CASE("ImageJ's calibration and its tables for each channel are saved") {
  CHECK_THAT(encode_tiff(sample_image("display_inverted.tif")),
             ContainsSubstring("ImageJ=1.53t\ncf=0\nc0=-32768.0\nc1=1.0"));
  const std::string bytes = sample_bytes(GENERATE("display_composite_little.tif", "display_composite_big.tif"));
  const std::string saved = encode_tiff(decode_tiff(bytes));
  CHECK(page_corners(decode_tiff(saved), 65535) == Corners{0, 50});
  CHECK(TiffTags(saved).bytes_of(50839).size() > 1536);
  CHECK(TiffTags(saved).bytes_of(50839) == TiffTags(bytes).bytes_of(50839));
  CHECK(TiffTags(saved).bytes_of(50838, 4) == TiffTags(bytes).bytes_of(50838, 4));
}

TEST_CASE("A saved OME description refers to no other file, and keeps the user's text") {
  const std::string name = GENERATE("ome_self_named.tif", "ome_position.tif");
  const Image saved = decode_tiff(encode_tiff(read_image(OPSPLIT_FIXTURES "/images/" + name)));
  CHECK(page_corners(saved, 65535) == Corners{0, 15, 30});
  const std::string& xml = saved.encoding.tiff.description;
  for (const char* gone : {"UUID", ".tif", "log.txt", "Ref"}) CHECK_THAT(xml, !ContainsSubstring(gone));
  CHECK_THAT(xml, ContainsSubstring(R"(<TiffData IFD="0" PlaneCount="3"/>)") && ContainsSubstring("a &lt; b"));
  if (name == "ome_self_named.tif") CHECK_THAT(xml, ContainsSubstring(">64</v:Pixels>"));
}

TEST_CASE("An OME image that is not whole is refused for its true cause") {
  CHECK_THROWS_WITH(sample_image("ome_stopped_early.tif"), ContainsSubstring("2 of the 3 pages"));
  CHECK_THROWS_WITH(sample_image("ome_spread.tif"), ContainsSubstring("one of several files"));
  CHECK_THROWS_WITH(decode_image(replaced(sample_bytes("ome_self_named.tif"), "</Image>", "</Imago>")),
                    ContainsSubstring("no valid XML"));
}

TEST_CASE("Each series of a file is read, and saved as a file of its own") {
  const auto [name, series, white, corners] = GENERATE(table<std::string, std::size_t, double, Corners>({
      {"series_ome.tif", 0, 65535, {0, 15, 30}},
      {"series_ome.tif", 1, 255, {0, 50}},
      {"two_ome_images.tif", 1, 65535, {15}},
      {"series_shaped.tif", 1, 65535, {100, 115, 130}},
      {"two_truncated_stacks.tif", 1, 65535, {0, 15}},
      {"page_and_truncated_stack.tif", 0, 65535, {0}},
      {"page_and_truncated_stack.tif", 1, 65535, {0, 15, 30}},
      {"pages_unlike.tif", 0, 65535, {0}},
  }));
  CAPTURE(name, series);
  const Image saved = decode_tiff(encode_tiff(decode_tiff(sample_bytes(name), {}, {.index = series})));
  CHECK(page_corners(saved, white) == corners);
  CHECK(saved.encoding.tiff.series.count == 1);
}

TEST_CASE_METHOD(FixtureRun, "denoise says which series it reads, and does not replace the others") {
  CHECK_THAT(run("series_ome.tif", "").err, ContainsSubstring("series 0 of the 3"));
  CHECK_THAT(run("series_ome.tif", "--series 2 --json").out, ContainsSubstring(R"("shape": [2, 2])"));
  CHECK_THAT(run("series_ome.tif", "--series 3").err, ContainsSubstring("has 3 series"));
  CHECK_THAT(run("photo.png", "--series 1").err, ContainsSubstring("has 1 series"));
  CHECK(run("series_ome.tif", "-o ./series_ome.tif").exit_status == 2);
  CHECK(read_file(scratch / "series_ome.tif") == sample_bytes("series_ome.tif"));
  CHECK(run("series_after_thumbnail.tif", "-o a.tif").err.empty());
  CHECK(page_corners(read_image(scratch / "a.tif"), 65535) == Corners{0, 15, 30});
}

TEST_CASE_METHOD(FixtureRun, "denoise warns of a result that a picture's format clips") {
  CHECK_THAT(run("array_half.npy", "-o a.png --quiet").err, ContainsSubstring("clipped in a.png"));
}

}  // namespace
}  // namespace denoise
