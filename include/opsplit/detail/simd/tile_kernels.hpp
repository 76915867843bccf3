#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <tuple>
#include <type_traits>

#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/support/linkage.hpp"

namespace opsplit::detail {

/// The loops of kernels.hpp for one real type, as code that does not know the type calls them. Sizes count reals.
class TileKernels {
 public:
  static constexpr std::size_t most_inputs = 16, most_outputs = 4;

  /// Sets weights[index], in the real type.
  virtual void set_weight(void* weights, std::size_t index, Accumulator value) const = 0;
  /// outputs[k] = sum over i of weights[i * output_count + k] inputs[i].
  virtual void combine(std::byte* const* inputs, std::size_t input_count, const void* weights,
                       std::byte* const* outputs, std::size_t output_count, Index size) const = 0;
  virtual Accumulator dot(const void* x, const void* y, Index size) const = 0;
  virtual Accumulator length(const void* x, Index size) const = 0;
  /// Of the roots of the moduli, or if `counts` the number of reals that are not zero.
  virtual Accumulator sum_of_roots(const void* x, Index size, bool counts) const = 0;
  virtual void to_doubles(const void* x, double* out, Index size) const = 0;
  virtual void from_doubles(const double* x, void* out, Index size) const = 0;
  /// Of `entries` entries of `width` reals each.
  virtual void moduli(const void* x, double* out, Index entries, Index width) const = 0;
  /// Multiplies each of `entries` entries, of `width` reals, by its factor.
  virtual void scale(const double* factors, const void* x, void* out, Index entries, Index width) const = 0;
  virtual void noise(FixedNoise next, Accumulator amplitude, void* out, Index size) const = 0;

 protected:
  ~TileKernels() = default;
};

template <class Real>
class TileKernelsOf final : public TileKernels {
 public:
  void set_weight(void* weights, std::size_t index, Accumulator value) const override {
    static_cast<Real*>(weights)[index] = static_cast<Real>(value);
  }

  void combine(std::byte* const* inputs, std::size_t input_count, const void* weights, std::byte* const* outputs,
               std::size_t output_count, Index size) const override {
    std::array<const Real*, most_inputs> from;
    const Real** typed = from.data();
    for (std::size_t i = 0; i < input_count; ++i) typed[i] = reinterpret_cast<const Real*>(inputs[i]);
    const Summands<Real> summands{typed, static_cast<const Real*>(weights), input_count};
    const auto to = [outputs](std::size_t k) { return reinterpret_cast<Real*>(outputs[k]); };
    if (output_count == 1)
      linear_combination<1, Real>(summands, {to(0)}, size);
    else if (output_count == 2)
      linear_combination<2, Real>(summands, {to(0), to(1)}, size);
    else if (output_count == 3)
      linear_combination<3, Real>(summands, {to(0), to(1), to(2)}, size);
    else
      linear_combination<4, Real>(summands, {to(0), to(1), to(2), to(3)}, size);
  }

  Accumulator dot(const void* x, const void* y, Index size) const override {
    return sum_of_products(static_cast<const Real*>(x), static_cast<const Real*>(y), size);
  }

  Accumulator length(const void* x, Index size) const override {
    const auto* from = static_cast<const Real*>(x);
    const Accumulator length = std::sqrt(sum_of_squares(from, size));
    return unit_for_squares(length) == 1 ? length : euclidean_norm(size, [from](Index i) { return from[i]; });
  }

  Accumulator sum_of_roots(const void* x, Index size, bool counts) const override {
    std::tuple<SimdPack<Real, true>, SimdPack<Real, false>> sums{};
    for_each_lanes<Real>(size, [&]<class L>(L zero, Index i) {
      const L entry = L::load(static_cast<const Real*>(x) + i);
      const L modulus = larger(entry, zero - entry);
      std::get<L>(sums) =
          std::get<L>(sums) + (counts ? if_at_most(modulus, zero, zero, L::all(1)) : square_root(modulus));
    });
    return std::get<0>(sums).sum() + std::get<1>(sums).value;
  }

  void to_doubles(const void* x, double* out, Index size) const override {
    std::copy_n(static_cast<const Real*>(x), size, out);
  }

  void from_doubles(const double* x, void* out, Index size) const override {
    std::copy_n(x, size, static_cast<Real*>(out));
  }

  void moduli(const void* x, double* out, Index entries, Index width) const override {
    const auto* from = static_cast<const Real*>(x);
    for (Index i = 0; i < entries; ++i)
      out[i] = static_cast<double>(width == 1 ? std::abs(from[i]) : std::hypot(from[2 * i], from[2 * i + 1]));
  }

  void scale(const double* factors, const void* x, void* out, Index entries, Index width) const override {
    const auto* from = static_cast<const Real*>(x);
    auto* to = static_cast<Real*>(out);
    Index i = 0;
    if constexpr (std::is_same_v<Real, double>) {
      using Pack = SimdPack<double, true>;
      for (; width == 1 && i + Pack::width <= entries; i += Pack::width)
        (Pack::load(factors + i) * Pack::load(from + i)).store(to + i);
    }
    for (; width == 1 && i < entries; ++i) to[i] = static_cast<Real>(factors[i]) * from[i];
    for (i *= 2; width == 2 && i < 2 * entries; ++i) to[i] = static_cast<Real>(factors[i / 2]) * from[i];
  }

  void noise(FixedNoise next, Accumulator amplitude, void* out, Index size) const override {
    const auto factor = static_cast<Real>(amplitude);
    auto* const to = static_cast<Real*>(out);
    if (factor == 0) {
      std::fill_n(to, size, Real{0});
      return;
    }
    // Each number waits for the last, so two halves take turns.
    const Index half = size / 2;
    FixedNoise later = next;
    later.discard(half);
    for (Index i = 0; i < half; ++i) {
      to[i] = factor * static_cast<Real>(next());
      to[half + i] = factor * static_cast<Real>(later());
    }
    if (2 * half < size) to[size - 1] = factor * static_cast<Real>(later());
  }
};

template <class Real>
const TileKernels& tile_kernels() {
  static constexpr TileKernelsOf<Real> kernels{};
  return kernels;
}

#ifdef OPSPLIT_COMPILED
extern template const TileKernels& tile_kernels<float>();
extern template const TileKernels& tile_kernels<double>();
#endif

}  // namespace opsplit::detail
