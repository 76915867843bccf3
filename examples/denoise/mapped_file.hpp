#pragma once

#include <sys/mman.h>

#include <filesystem>
#include <stdexcept>
#include <string_view>

#include "number_text.hpp"
#include "replacement.hpp"

namespace denoise {

/// A regular file that is not empty. Only the bytes that are looked at are fetched, so a header costs little.
class MappedFile {
 public:
  /// Throws `std::system_error`, or `std::invalid_argument` if `ulimit` leaves no room beyond the `available` bytes.
  MappedFile(const std::filesystem::path& path, double available)
      : size_(std::filesystem::file_size(path)),
        start_(mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, fileno(open_file(path, "rb").get()), 0)) {
    if (start_ != MAP_FAILED) return;
    if (errno != ENOMEM) throw_errno();
    throw std::invalid_argument("the file has " + megabytes(static_cast<double>(size_)) + ", but only " +
                                megabytes(available) + " of memory are available");
  }
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile() { munmap(start_, size_); }

  std::string_view bytes() const { return {static_cast<const char*>(start_), size_}; }

 private:
  std::size_t size_;
  void* start_;
};

}  // namespace denoise
