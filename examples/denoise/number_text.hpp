// Numbers to and from text, the same in every locale.
#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <type_traits>

namespace denoise {

inline std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// The value of `text`, if the whole of it is one finite decimal number that fits in `Number`.
template <class Number>
std::optional<Number> parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  Number value{};
  if constexpr (std::is_integral_v<Number>) {
    const char* const begin = text.data();
    const char* const end = begin + text.size();
    const auto [stop, error] = std::from_chars(begin, end, value);
    if (error != std::errc{} || stop != end) return std::nullopt;
  } else {  // libc++ 19 has `from_chars` for integers only.
    if (text.starts_with('+') || text.find_first_not_of("0123456789.eE+-") != std::string_view::npos) {
      return std::nullopt;
    }
    std::istringstream in{std::string(text)};
    in.imbue(std::locale::classic());
    if (!(in >> value) || !in.eof() || !std::isfinite(value)) return std::nullopt;
    const bool underflowed = value == 0 && text.find_first_of("123456789") < text.find_first_of("eE");
    if (underflowed) return std::nullopt;
  }
  return value;
}

/// The shortest text that reads back as exactly `value`.
inline std::string exact_text(double value) {
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

/// Two significant digits.
inline std::string rough_text(double value) {
  std::array<char, 32> buffer{};
  char* const first = buffer.data();
  return {first, std::to_chars(first, first + buffer.size(), value, std::chars_format::general, 2).ptr};
}

inline std::string whole_text(double value) {
  return value < 1e18 ? std::to_string(std::llround(value)) : rough_text(value);
}

inline std::string megabytes(double bytes) { return whole_text(bytes / 1e6) + " MB"; }

}  // namespace denoise
