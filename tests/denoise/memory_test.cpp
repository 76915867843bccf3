#include "denoise/memory.hpp"

#include <cmath>

#include "denoise/files.hpp"
#include "denoise/image_file.hpp"
#include "denoise/run_program.hpp"
#include "denoise/sample_images.hpp"
#include "denoise/scratch_directory.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

TEST_CASE("The available memory is the least that any limit leaves") {
  const ScratchDirectory root;
  const auto after_writing = [&](const std::string& name, std::string_view text) {
    std::filesystem::create_directories((root / name).parent_path());
    write_file(root / name, text);
    return available_memory(root / ".");
  };
  CHECK(std::isinf(available_memory(root / ".")));
  CHECK(after_writing("proc/meminfo", "MemTotal:  900 kB\nMemAvailable:    100 kB\n") == 102400);
  CHECK(after_writing("proc/self/cgroup", "4:memory:/old\n3:cpu:/\n0::/outer/inner\n") == 102400);
  CHECK(after_writing("sys/fs/cgroup/outer/inner/memory.max", "max\n") == 102400);
  CHECK(after_writing("sys/fs/cgroup/outer/memory.max", "90000\n") == 90000);
  CHECK(after_writing("sys/fs/cgroup/outer/memory.stat", "anon_thp 7\nanon 10000\nfile 50000\n") == 80000);
  CHECK(after_writing("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "70000\n") == 70000);
  CHECK(after_writing("proc/self/limits", "Max data size  unlimited  unlimited\nMax address space  60000  90000") ==
        60000);
  CHECK(after_writing("proc/self/status", "VmSize:\t   10 kB\n") == 60000 - 10240);
}

// A sanitizer has memory of its own, and other systems count in other units.
#if defined(__linux__) && !defined(DENOISE_SANITIZED)
/// The budget has to cover a run that is watched and stores its trial point.
const std::string largest_run = "--trace trace.csv --gap-tolerance 1e-9 --threads 1 --tolerance 0 --max-iterations 1 ";

TEST_CASE("The program's memory grows with the image as the budget says") {
  const auto [arguments, model, method] = GENERATE(table<std::string, Model, Method>({
      {"--model tv", Model::tv, Method::automatic},
      {"--model ic", Model::ic, Method::automatic},
      {"--model mic", Model::mic, Method::automatic},
      {"--model tgv", Model::tgv, Method::automatic},
      {"--model mic --method admm", Model::mic, Method::admm},
  }));
  CAPTURE(arguments);
  const ScratchDirectory scratch;
  const auto peak_for = [&, options = arguments](Eigen::Index cols) {
    write_image(scratch / "in.pfm", black_image(256, cols, 1));
    const auto run = run_program(scratch, "in.pfm -o out.pfm " + largest_run + options);
    REQUIRE(run.exit_status == 0);
    return run.peak_bytes;
  };
  const double per_sample = (peak_for(1024) - peak_for(512)) / (256 * 512);
  Settings settings;
  settings.model = model;
  settings.method = method;
  CHECK(per_sample <= budget_for(settings).per_sample);
  CHECK(per_sample >= budget_for(settings).per_sample / 2);
}

TEST_CASE("The program's memory grows with a volume as the budget says") {
  const ScratchDirectory scratch;
  const auto peak_for = [&](Eigen::Index slices) {
    write_image(scratch / "in.npy", black_image(64, 64, 1, {}, {{'Z', slices}}));
    const auto run = run_program(scratch, "in.npy -o out.tif " + largest_run);
    REQUIRE(run.exit_status == 0);
    return run.peak_bytes;
  };
  const double per_voxel = (peak_for(64) - peak_for(32)) / (64 * 64 * 32);
  CHECK(per_voxel <= budget_for({}).per_voxel);
  CHECK(per_voxel >= budget_for({}).per_voxel / 2);
}

TEST_CASE("An oversized stack is refused from its header") {
  const auto [name, few, many] = GENERATE(table<std::string, std::string, std::string>({
      {"array_volume.npy", "(3, 3, 5)", "(50000000, 3, 5), }"},
      {"stack_truncated.tif", "[3, 3, 5]", "[50000000, 3, 5]}            "},
  }));
  const ScratchDirectory scratch;
  std::string bytes = sample_bytes(name);
  write_file(scratch / name, bytes.replace(bytes.find(few), many.size(), many));
  std::filesystem::resize_file(scratch / name, 1'600'000'000);  // A hole, which takes no room on the disk.
  const auto run = run_program(scratch, name);
  CHECK(run.exit_status == 2);
  CHECK_THAT(run.err, ContainsSubstring("750000000 samples, and the limit is 268435456"));
  CHECK(run.peak_bytes < run_program(scratch, "--help").peak_bytes + 20e6);
}
#endif

TEST_CASE("Reading stops when a file outgrows the memory") {
  const ScratchDirectory scratch;
  write_file(scratch / "file", "12345");
  CHECK(read_file(scratch / "file", 5) == "12345");
  CHECK_THROWS_WITH(read_file(scratch / "file", 4), ContainsSubstring("too large for the available memory"));
}

}  // namespace
}  // namespace denoise
