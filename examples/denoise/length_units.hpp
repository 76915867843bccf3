#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "encoding.hpp"

namespace denoise {

struct LengthUnit {
  double metres;
  std::array<std::string_view, 7> names;  ///< The first is plain.
};

/// As ImageJ, OME and MetaMorph spell them: the micro sign in UTF-8, Latin-1, or escaped.
inline constexpr auto length_units = std::to_array<LengthUnit>({
    {1, {"m", "meter"}},
    {inch, {"inch", "in"}},
    {centimetre, {"cm"}},
    {1e-3, {"mm"}},
    {1e-6, {"micron", "microns", "um", "\xc2\xb5m", "\xce\xbcm", "\xb5m", "\\u00B5m"}},
    {1e-9, {"nm"}},
    {1e-10, {"\xc3\x85"}},
    {1e-12, {"pm"}},
});

/// 0 for an unknown unit.
inline double metres_in(std::string_view name) {
  for (const auto& [metres, names] : length_units) {
    if (!name.empty() && std::ranges::count(names, name) > 0) return metres;
  }
  return 0;
}

/// Empty for an unknown unit.
inline std::string unit_name(double metres) {
  const auto* const unit = std::ranges::find(length_units, metres, &LengthUnit::metres);
  return unit == length_units.end() ? "" : std::string(unit->names[0]);
}

/// A length in another unit, both given in metres. It is 0, for unknown, unless the result is plausible.
inline double converted_length(double length, double from, double to) {
  const double result = from == to ? length : from > 0 && to > 0 ? length * from / to : 0;
  return result > 1e-30 && result < 1e30 ? result : 0;
}

}  // namespace denoise
