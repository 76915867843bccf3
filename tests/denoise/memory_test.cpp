#include "denoise/memory.hpp"

#include <cmath>

#include "denoise/files.hpp"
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

TEST_CASE("Reading stops when a file outgrows the memory") {
  const ScratchDirectory scratch;
  write_file(scratch / "file", "12345");
  CHECK(read_file(scratch / "file", 5) == "12345");
  CHECK_THROWS_WITH(read_file(scratch / "file", 4), ContainsSubstring("too large for the available memory"));
}

}  // namespace
}  // namespace denoise
