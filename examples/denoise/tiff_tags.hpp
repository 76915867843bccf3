#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>

namespace denoise {

inline constexpr unsigned imagej_sizes_tag = 50838;  ///< The next holds the data.

/// A directory of a TIFF or an Exif block, as raw numbers. It serves where libtiff cannot.
class TiffTags {
 public:
  struct Entry {
    std::uint64_t type;
    std::uint64_t count;
    std::uint64_t field;  ///< Where the bytes are that hold the value or its offset.
  };

  /// The directory at this offset, or else the first.
  explicit TiffTags(std::string_view bytes, std::uint64_t directory = 0)
      : bytes_(bytes),
        word_(number_at(2, 2) == 43 ? 8 : 4),
        start_(directory > 0 ? directory : number_at(word_, word_)) {}

  /// The unsigned number of `size` bytes, or 0 past the end.
  std::uint64_t number_at(std::uint64_t offset, std::uint64_t size) const {
    std::uint64_t number = 0;
    for (std::uint64_t i = 0; i < size && offset < bytes_.size() && offset + size <= bytes_.size(); ++i) {
      number = (number << 8U) | static_cast<unsigned char>(bytes_[offset + (bytes_[0] == 'I' ? size - 1 - i : i)]);
    }
    return number;
  }

  /// The last entry with this tag, whereas libtiff knows only the first.
  std::optional<Entry> find(std::uint64_t tag) const {
    if (!bytes_.starts_with("II") && !bytes_.starts_with("MM")) return std::nullopt;
    const std::uint64_t head = word_ == 8 ? 8 : 2;
    for (std::uint64_t i = std::min<std::uint64_t>(number_at(start_, head), UINT16_MAX); i-- > 0;) {
      const std::uint64_t at =
          start_ + head + (4 + 2 * word_) * i;  // Tag and type of 2 bytes, count and value of a word.
      if (number_at(at, 2) == tag) return Entry{number_at(at + 2, 2), number_at(at + 4, word_), at + 4 + word_};
    }
    return std::nullopt;
  }

  /// The value of a tag whose items have `size` bytes. It is empty if there is none.
  std::string_view bytes_of(std::uint64_t tag, std::uint64_t size = 1) const {
    const Entry entry = find(tag).value_or(Entry{});
    const std::uint64_t offset = entry.count * size <= word_ ? entry.field : number_at(entry.field, word_);
    return bytes_.substr(std::min<std::uint64_t>(offset, bytes_.size()), entry.count * size);
  }

 private:
  std::string_view bytes_;
  std::uint64_t word_;  ///< 8 bytes in BigTIFF.
  std::uint64_t start_;
};

}  // namespace denoise
