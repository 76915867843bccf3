// The widest SIMD registers that the build allows, as the compiler's own vector types, and the few operations that
// those lack. This is the only file that knows instruction sets. Without any, a register is one number.
#pragma once

#include <cmath>
#include <cstddef>
#include <type_traits>

#if defined(__GNUC__) && defined(__AVX__)
#include <immintrin.h>
#elif defined(__GNUC__) && defined(__SSE2__)
#include <emmintrin.h>  // a small part of the above, which is slow to parse
#endif

namespace opsplit::detail {

template <class Real>
struct WidestRegister {
  using type = Real;
};

#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__))

#if defined(__AVX512F__)
inline constexpr std::size_t register_bytes = 64;
#elif defined(__AVX__)
inline constexpr std::size_t register_bytes = 32;
#else
inline constexpr std::size_t register_bytes = 16;
#endif

using Floats [[gnu::vector_size(register_bytes)]] = float;
using Doubles [[gnu::vector_size(register_bytes)]] = double;

template <>
struct WidestRegister<float> {
  using type = Floats;
};
template <>
struct WidestRegister<double> {
  using type = Doubles;
};

#endif

/// Keeps the compiler from loading a register again for each use, which would make the loads the limit.
template <class Register>
Register register_kept(Register a) {
#if defined(__GNUC__) && defined(__AVX__)
  asm("" : "+v"(a));
#endif
  return a;
}

/// Correctly rounded.
template <class Register>
Register register_root(Register a) {
  if constexpr (std::is_floating_point_v<Register>) {
    return std::sqrt(a);
  } else {
    for (std::size_t i = 0; i < sizeof(a) / sizeof(a[0]); ++i) a[i] = std::sqrt(a[i]);
    return a;
  }
}

#if defined(__GNUC__) && defined(__AVX512F__)
// The masked forms, because the plain ones start from an undefined register, of which GCC 12 warns.
inline Floats register_root(Floats a) { return _mm512_mask_sqrt_ps(a, 0xFFFF, a); }
inline Doubles register_root(Doubles a) { return _mm512_mask_sqrt_pd(a, 0xFF, a); }
#elif defined(__GNUC__) && defined(__AVX__)
inline Floats register_root(Floats a) { return _mm256_sqrt_ps(a); }
inline Doubles register_root(Doubles a) { return _mm256_sqrt_pd(a); }
#elif defined(__GNUC__) && defined(__SSE2__)
inline Floats register_root(Floats a) { return _mm_sqrt_ps(a); }
inline Doubles register_root(Doubles a) { return _mm_sqrt_pd(a); }
#endif

/// To within a few roundings, for a normal, finite and positive number.
template <class Register>
Register register_reciprocal_root(Register a) {
  return 1 / register_root(a);
}

/// Improves a guess at the reciprocal root of a by the series of (1 - e)^(-1/2), where e = 1 - a guess^2. Its first
/// term doubles the digits, and three terms give four times as many.
template <class Register>
Register refined_reciprocal_root(Register a, Register guess) {
  const Register e = 1 - (a * guess) * guess;
  if constexpr (sizeof(a[0]) == sizeof(float))
    return guess + (guess * 0.5F) * e;
  else
    return guess + (guess * e) * (0.5 + e * (0.375 + e * 0.3125));
}

#if defined(__GNUC__) && defined(__AVX512F__)
inline Floats register_reciprocal_root(Floats a) {
  return refined_reciprocal_root<Floats>(a, _mm512_mask_rsqrt14_ps(a, 0xFFFF, a));
}
inline Doubles register_reciprocal_root(Doubles a) {
  return refined_reciprocal_root<Doubles>(a, _mm512_mask_rsqrt14_pd(a, 0xFF, a));
}
#elif defined(__GNUC__) && defined(__AVX__)
inline Floats register_reciprocal_root(Floats a) { return refined_reciprocal_root<Floats>(a, _mm256_rsqrt_ps(a)); }
#endif

/// To within a few roundings, for a normal number with a normal reciprocal.
template <class Register>
Register register_reciprocal(Register a) {
  return 1 / a;
}

#if defined(__GNUC__) && defined(__AVX512F__)
// Division is slow in registers this wide. Each guess is improved by the series of 1 / (1 - e), where e = 1 - a guess.
inline Floats register_reciprocal(Floats a) {
  const Floats guess = _mm512_mask_rcp14_ps(a, 0xFFFF, a);
  return guess + guess * (1 - a * guess);
}
inline Doubles register_reciprocal(Doubles a) {
  const Doubles guess = _mm512_mask_rcp14_pd(a, 0xFF, a);
  const Doubles e = 1 - a * guess;
  return guess + (guess * e) * (1 + e * (1 + e));
}
#endif

template <class Register>
bool register_any_above(Register a, Register b) {
  if constexpr (std::is_floating_point_v<Register>) {
    return a > b;
  } else {
    bool any = false;
    for (std::size_t i = 0; i < sizeof(a) / sizeof(a[0]); ++i) any = any || a[i] > b[i];
    return any;
  }
}

#if defined(__GNUC__) && defined(__AVX512F__)
inline bool register_any_above(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ) != 0; }
inline bool register_any_above(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ) != 0; }
#elif defined(__GNUC__) && defined(__AVX__)
inline bool register_any_above(Floats a, Floats b) { return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ)) != 0; }
inline bool register_any_above(Doubles a, Doubles b) {
  return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)) != 0;
}
#elif defined(__GNUC__) && defined(__SSE2__)
inline bool register_any_above(Floats a, Floats b) { return _mm_movemask_ps(_mm_cmpgt_ps(a, b)) != 0; }
inline bool register_any_above(Doubles a, Doubles b) { return _mm_movemask_pd(_mm_cmpgt_pd(a, b)) != 0; }
#endif

/// Asks for the cache line at this address. GCC drops a call of any function that does nothing else, so all of them
/// have to be inlined.
[[gnu::always_inline]] inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

/// While it lives, this thread rounds subnormal results to zero. x86 processors are slow on such numbers.
class FlushSubnormals {
 public:
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

#if defined(__GNUC__) && defined(__SSE2__)
  explicit FlushSubnormals(bool wanted) : changed_(wanted && (_mm_getcsr() & flush_bit) == 0) {
    if (changed_) _mm_setcsr(_mm_getcsr() | flush_bit);
  }
  ~FlushSubnormals() {
    if (changed_) _mm_setcsr(_mm_getcsr() & ~flush_bit);
  }

 private:
  static constexpr unsigned flush_bit = _MM_FLUSH_ZERO_ON;
  bool changed_;
#else
  explicit FlushSubnormals(bool /*wanted*/) {}
#endif
};

}  // namespace opsplit::detail
