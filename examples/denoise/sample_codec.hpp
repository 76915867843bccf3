// Samples to and from the numbers of a file, in this machine's byte order. Integers are divided by their type's largest
// value, and floats are taken as they are.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <type_traits>

#include "encoding.hpp"

namespace denoise {

struct SampleCodec {
  std::size_t size;  ///< In bytes.
  /// Throws `std::invalid_argument` for an integer beyond 2⁵³, which a `double` would round.
  double (*load)(const char* bytes);
  /// Stores the type's nearest finite value.
  void (*store)(double sample, char* bytes);
};

template <class Number>
double load_as(const char* bytes) {
  Number number{};
  std::memcpy(static_cast<void*>(&number), bytes, sizeof number);
  const auto value = static_cast<double>(number);
  if constexpr (std::is_integral_v<Number>) {
    if (std::abs(value) >= 0x1p53) throw std::invalid_argument("an integer of 2^53 or more cannot be held exactly");
    return value / static_cast<double>(std::numeric_limits<Number>::max());
  }
  return value;
}

template <class Number>
void store_as(double sample, char* bytes) {
  using Limits = std::numeric_limits<Number>;
  const auto largest = static_cast<double>(Limits::max());  // Rounded up for 64 bits, so never converted back.
  const double value = std::is_integral_v<Number> ? std::round(sample * largest) : sample;
  const Number number =
      value >= largest ? Limits::max() : static_cast<Number>(std::max(value, static_cast<double>(Limits::lowest())));
  std::memcpy(bytes, &number, sizeof number);
}

template <class... Numbers>
inline constexpr std::array codecs{SampleCodec{sizeof(Numbers), load_as<Numbers>, store_as<Numbers>}...};

/// Whether `codec_for` knows the type: integers of 8, 16, 32 or 64 bits, and floats of 16, 32 or 64.
inline bool has_codec(SampleKind kind, int bits) {
  return bits == 16 || bits == 32 || bits == 64 || (bits == 8 && kind != SampleKind::floating);
}

inline SampleCodec codec_for(SampleKind kind, int bits) {
  const auto rank = static_cast<std::size_t>(std::countr_zero(static_cast<unsigned>(bits / 8)));
  if (kind == SampleKind::floating) return codecs<Eigen::half, float, double>.at(rank - 1);
  if (kind == SampleKind::signed_integer) return codecs<std::int8_t, std::int16_t, std::int32_t, std::int64_t>.at(rank);
  return codecs<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>.at(rank);
}

}  // namespace denoise
