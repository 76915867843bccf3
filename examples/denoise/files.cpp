#include "files.hpp"

#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <random>
#include <stdexcept>
#include <system_error>

namespace denoise {
namespace {

namespace fs = std::filesystem;

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

[[noreturn]] void throw_errno() { throw std::system_error(errno, std::generic_category()); }

File open_file(const fs::path& path, const char* mode) {
  File file(std::fopen(path.c_str(), mode));
  if (!file) throw_errno();
  return file;
}

void write_all(const File& file, std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file.get()) != bytes.size()) throw_errno();
  if (std::fflush(file.get()) != 0) throw_errno();
}

/// A new file that either takes the place of `target` or is removed. It lies in the same directory, because a rename
/// is atomic only within one file system.
class Replacement {
 public:
  explicit Replacement(const fs::path& target)
      : target_(fs::weakly_canonical(target)),
        path_(target_.parent_path() / (".denoise-" + std::to_string(std::random_device{}()))),
        file_(open_file(path_, "wbx")) {}
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() { std::remove(path_.c_str()); }

  void commit(std::string_view bytes) {
    if (fs::exists(target_)) fs::permissions(path_, fs::status(target_).permissions());
    write_all(file_, bytes);
    if (fsync(fileno(file_.get())) != 0) throw_errno();
    fs::rename(path_, target_);
  }

 private:
  fs::path target_;
  fs::path path_;
  File file_;
};

std::runtime_error failure(const std::string& action, const fs::path& path, const std::system_error& cause) {
  return std::runtime_error("cannot " + action + " " + path.string() + ": " + cause.code().message());
}

}  // namespace

std::string read_file(const fs::path& path, double memory) try {
  const File file = open_file(path, "rb");
  std::string bytes;
  std::array<char, 65536> block{};
  while (std::feof(file.get()) == 0) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (std::ferror(file.get()) != 0) throw_errno();
    if (static_cast<double>(bytes.size()) > memory) {
      throw std::runtime_error("cannot read " + path.string() + ": the file is too large for the available memory");
    }
  }
  return bytes;
} catch (const std::system_error& cause) {
  throw failure("read", path, cause);
}

void require_writable(const fs::path& path) try {
  if (fs::is_directory(path)) throw std::system_error(std::make_error_code(std::errc::is_a_directory));
  if (fs::exists(path) && access(path.c_str(), W_OK) != 0) throw_errno();
  if (!fs::is_other(path)) const Replacement trial(path);
} catch (const std::system_error& cause) {
  throw failure("write", path, cause);
}

void write_file(const fs::path& path, std::string_view bytes) try {
  if (fs::is_other(path)) {
    write_all(open_file(path, "wb"), bytes);
  } else {
    Replacement(path).commit(bytes);
  }
} catch (const std::system_error& cause) {
  throw failure("write", path, cause);
}

}  // namespace denoise
