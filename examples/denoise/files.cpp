#include "files.hpp"

#include <unistd.h>

#include <array>
#include <cstdio>
#include <stdexcept>
#include <system_error>

#include "replacement.hpp"

namespace denoise {
namespace {

namespace fs = std::filesystem;

void write_all(const File& file, std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file.get()) != bytes.size()) throw_errno();
  if (std::fflush(file.get()) != 0) throw_errno();
}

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

fs::path resolved(const fs::path& path) {
  constexpr int most_links = 40;  // As in Linux.
  std::error_code error;          // A pipe has no canonical name, and a loop of links fails when it is opened.
  fs::path file = fs::absolute(path);
  for (int i = 0; i < most_links && fs::is_symlink(file, error); ++i)
    file = file.parent_path() / fs::read_symlink(file);
  const fs::path canonical = fs::weakly_canonical(file, error);
  return error ? path : canonical;
}

void require_writable(const fs::path& path) try {
  if (fs::is_directory(path)) throw std::system_error(std::make_error_code(std::errc::is_a_directory));
  if (fs::exists(path) && access(path.c_str(), W_OK) != 0) throw_errno();
  if (!fs::is_other(path)) const Replacement trial(resolved(path));
} catch (const std::system_error& cause) {
  throw failure("write", path, cause);
}

void write_file(const fs::path& path, std::string_view bytes) try {
  if (fs::is_other(path)) {
    write_all(open_file(path, "wb"), bytes);
  } else {
    const Replacement replacement(resolved(path));
    replacement.copy_permissions();
    write_all(replacement.file(), bytes);
    if (fsync(fileno(replacement.file().get())) != 0) throw_errno();
    replacement.commit();
  }
} catch (const std::system_error& cause) {
  throw failure("write", path, cause);
}

}  // namespace denoise
