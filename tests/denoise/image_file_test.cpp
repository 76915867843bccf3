#include "denoise/image_file.hpp"

#include <sys/resource.h>

#include <csignal>

#include "denoise/files.hpp"
#include "denoise/formats.hpp"
#include "denoise/pfm.hpp"
#include "denoise/scratch_directory.hpp"
#include "support/catch.hpp"

namespace denoise {
namespace {

namespace fs = std::filesystem;

/// While it lives, writing past `bytes` fails as it would on a full disk.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    getrlimit(RLIMIT_FSIZE, &previous_);
    const rlimit limit{.rlim_cur = bytes, .rlim_max = previous_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() {
    setrlimit(RLIMIT_FSIZE, &previous_);
    std::signal(SIGXFSZ, previous_handler_);
  }

 private:
  rlimit previous_{};
  void (*previous_handler_)(int) = std::signal(SIGXFSZ, SIG_IGN);
};

TEST_CASE("The format follows the extension on writing and the content on reading") {
  const ScratchDirectory scratch;
  write_image(scratch / "château 1.PNG", black_image(2, 3, 1));
  write_image(scratch / "float.pfm", black_image(4, 5, 3));
  CHECK(is_png(read_file(scratch / "château 1.PNG")));
  CHECK(is_pfm(read_file(scratch / "float.pfm")));
  fs::rename(scratch / "float.pfm", scratch / "misnamed.png");
  CHECK(read_image(scratch / "misnamed.png").cols == 5);
}

TEST_CASE("An unreadable image is named with the cause") {
  const ScratchDirectory scratch;
  write_file(scratch / "empty.png", "");
  write_file(scratch / "text.png", "hello");
  CHECK_THROWS_WITH(read_image(scratch / "absent.png"), ContainsSubstring("absent.png: No such file"));
  CHECK_THROWS_WITH(read_image(scratch / "empty.png"), ContainsSubstring("empty.png: the file is empty"));
  CHECK_THROWS_WITH(read_image(scratch / "text.png"), ContainsSubstring("text.png: not a PNG, JPEG, TIFF or PFM"));
  CHECK_THROWS_WITH(read_image(scratch / "."), ContainsSubstring("Is a directory"));
}

TEST_CASE("Checking an output leaves nothing behind") {
  const ScratchDirectory scratch;
  fs::create_directory(scratch / "folder.png");
  Image image = black_image(1, 1, 1);
  image.alpha.setOnes(1);
  CHECK_NOTHROW(require_writable_image(scratch / "opaque.pfm", image));
  Image huge = image;
  huge.pixels[0] = -1e39;
  CHECK_THROWS_WITH(require_writable_image(scratch / "out.pfm", huge), ContainsSubstring("single precision"));
  image.alpha[0] = 0.5;
  CHECK_THROWS_WITH(require_writable_image(scratch / "out.pfm", image), ContainsSubstring("transparency"));
  CHECK_THROWS_WITH(require_writable_image(scratch / "out.gif", image), ContainsSubstring(".tif or .pfm"));
  CHECK_THROWS_WITH(require_writable_image(scratch / "absent/out.png", image), ContainsSubstring("No such file"));
  CHECK_THROWS_WITH(require_writable_image(scratch / "folder.png", image), ContainsSubstring("Is a directory"));
  CHECK(scratch.names() == std::set<std::string>{"folder.png"});
}

TEST_CASE("A write that fails half way keeps the old file") {
  const ScratchDirectory scratch;
  write_file(scratch / "out.pfm", "old");
  const auto write_to_full_disk = [&] {
    const FileSizeLimit limit(100);
    write_image(scratch / "out.pfm", black_image(10, 10, 3));
  };
  CHECK_THROWS_WITH(write_to_full_disk(), ContainsSubstring("cannot write"));
  CHECK(read_file(scratch / "out.pfm") == "old");
  CHECK(scratch.names() == std::set<std::string>{"out.pfm"});
}

TEST_CASE("Replacing a file keeps its permissions and the links to it") {
  const ScratchDirectory scratch;
  const auto owner_only = fs::perms::owner_read | fs::perms::owner_write;
  write_file(scratch / "file", "old");
  fs::permissions(scratch / "file", owner_only);
  fs::create_symlink("file", scratch / "link");
  write_file(scratch / "link", "new");
  CHECK(fs::is_symlink(scratch / "link"));
  CHECK(read_file(scratch / "file") == "new");
  CHECK(fs::status(scratch / "file").permissions() == owner_only);
}

TEST_CASE("A link to a file that does not exist yet is followed") {
  const ScratchDirectory scratch;
  fs::create_directory(scratch / "folder");
  fs::create_symlink("folder/next", scratch / "link");
  fs::create_symlink("../file", scratch / "folder/next");
  write_file(scratch / "link", "new");
  CHECK(fs::is_symlink(scratch / "link"));
  CHECK(read_file(scratch / "file") == "new");
  fs::create_symlink("absent/file", scratch / "astray");
  CHECK_THROWS_WITH(require_writable(scratch / "astray"), ContainsSubstring("No such file"));
  fs::create_symlink("loop", scratch / "loop");
  CHECK_THROWS_WITH(require_writable(scratch / "loop"), ContainsSubstring("symbolic links"));
}

TEST_CASE("Saving warns when it clips much of an image") {
  const ScratchDirectory scratch;
  Image image = black_image(1, 4, 1);
  image.encoding = {.kind = SampleKind::floating, .bit_depth = 32};
  image.pixels << 0.5, 30, 40, 50;
  for (const char* name : {"a.png", "a.jpg"}) {
    CHECK_THAT(write_image(scratch / name, image), ContainsSubstring("75% of") && ContainsSubstring("use .tif"));
  }
  for (const char* name : {"a.tif", "a.npy", "a.pfm"}) CHECK(write_image(scratch / name, image).empty());
  image.encoding = {};
  CHECK_THAT(write_image(scratch / "a.tif", image), ContainsSubstring("75% of"));
  image.pixels << -0.004, -0.004, 1.004, 1.004;
  CHECK(write_image(scratch / "a.png", image).empty());
}

}  // namespace
}  // namespace denoise
