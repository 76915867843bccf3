#pragma once

#include <complex>
#include <cstddef>
#include <numbers>
#include <numeric>
#include <vector>

#include "opsplit/concepts/vector.hpp"

// Daubechies' orthogonal filter with p vanishing moments, of least phase. It has a p-fold zero at -1, and a zero z
// inside the unit circle for each root y = (2 - z - 1 / z) / 4 of the sum over k < p of binomial(p - 1 + k, k) y^k.

namespace opsplit::detail {

/// All roots of a polynomial with simple ones, by the iteration of Weierstrass. The constant coefficient comes first.
inline std::vector<std::complex<Accumulator>> simple_roots(const std::vector<Accumulator>& coefficients) {
  constexpr int sweeps = 100;
  std::vector<std::complex<Accumulator>> roots(coefficients.size() - 1);
  for (std::size_t i = 0; i < roots.size(); ++i)
    roots[i] = std::polar<Accumulator>(0.5, 0.4 + 2.4 * static_cast<Accumulator>(i));
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (auto& root : roots) {
      std::complex<Accumulator> correction = 0;
      for (std::size_t k = coefficients.size(); k-- > 0;)
        correction = correction * root + coefficients[k] / coefficients.back();
      for (const auto& other : roots)
        if (&other != &root) correction /= root - other;
      root -= correction;
    }
  }
  return roots;
}

/// The 2 p weights of the low-pass filter, which sum to sqrt(2).
inline std::vector<Accumulator> daubechies_filter(int p) {
  std::vector<Accumulator> binomials{1};
  for (int k = 1; k < p; ++k) binomials.push_back(binomials.back() * (p - 1 + k) / k);

  std::vector<std::complex<Accumulator>> product{1};
  const auto add_zero = [&](std::complex<Accumulator> z) {
    product.emplace_back();
    for (std::size_t k = product.size() - 1; k > 0; --k) product[k] -= z * product[k - 1];
  };
  for (const auto& y : simple_roots(binomials)) {
    constexpr Accumulator one = 1;
    const auto middle = one - (y + y);
    const auto z = middle + std::sqrt(middle * middle - one);
    add_zero(std::abs(z) < 1 ? z : one / z);
  }
  for (int k = 0; k < p; ++k) add_zero(-1);

  const Accumulator sum = std::accumulate(product.begin(), product.end(), std::complex<Accumulator>{}).real();
  std::vector<Accumulator> filter;
  filter.reserve(product.size());
  for (const auto& weight : product) filter.push_back(weight.real() * std::numbers::sqrt2_v<Accumulator> / sum);
  return filter;
}

}  // namespace opsplit::detail
