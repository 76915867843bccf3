// The dictionaries and tuples that NumPy and tifffile write, read as JSON.
#pragma once

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace denoise {

inline std::string replace_all(std::string_view text, std::string_view old_part, std::string_view new_part) {
  std::string result;
  for (std::size_t at = text.find(old_part); at != std::string_view::npos; at = text.find(old_part)) {
    result.append(text.substr(0, at)).append(new_part);
    text.remove_prefix(at + old_part.size());
  }
  return result.append(text);
}

/// Respells the literal, also inside its strings, and returns a discarded value if that gives no JSON.
inline nlohmann::json parse_python(std::string text) {
  constexpr std::array python{"'", "(", ")", " ", ",]", ",}", "L", "True", "False"};
  constexpr std::array json{"\"", "[", "]", "", "]", "}", "", "true", "false"};
  for (std::size_t i = 0; i < python.size(); ++i) text = replace_all(text, python[i], json[i]);
  return nlohmann::json::parse(text, nullptr, false);
}

/// Nothing unless the value lists at most 64 lengths, as NumPy allows.
inline std::optional<std::vector<std::ptrdiff_t>> as_shape(const nlohmann::json& value) {
  const auto is_length = [](const auto& entry) { return entry.is_number_unsigned() && entry < std::uint64_t{1} << 62; };
  if (!value.is_array() || value.size() > 64 || !std::ranges::all_of(value, is_length)) return {};
  return value.get<std::vector<std::ptrdiff_t>>();
}

}  // namespace denoise
