#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>

#include "opsplit/detail/graph/gram.hpp"
#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/numerics/estimate_norm.hpp"
#include "opsplit/linear/grid.hpp"

namespace opsplit::detail {

/// Finds eigenvalues e with K* K <= T* diag(e) T, for any operator K on a grid and that grid's transform T.
///
/// Their shape is the root mean square gain of K* K on noise, and their size comes from Lanczos's method. A poor shape
/// therefore costs iterations, and still gives a bound.
template <class Scalar, class Wave, class Transform>
class MeasuredBound {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Entries = Eigen::Map<Eigen::ArrayX<Scalar>>;

 public:
  MeasuredBound(const Grid& grid, Transform& transform, const LinearNode& K)
      : grid_(grid), transform_(transform), K_(K), waves_(grid.size() / grid.channels, grid.channels) {}

  Eigen::ArrayXd measure() {
    Eigen::ArrayXd shape = gains();
    if (!(shape.maxCoeff() > 0)) return shape;
    shape = shape / shape.maxCoeff() + least_gain;
    inverse_root_ = shape.rsqrt().template cast<Real>();
    const auto divided = [&](const VectorExpr& u) {
      return record_on_whole(u, K_.domain, 0, [this](Accumulator /*unused*/, const void* in, void* out) {
        divide(entries_of(const_cast<void*>(in)), entries_of(out));
      });
    };
    const auto gram = [&](const VectorExpr& u) { return divided(record_gram(K_, divided(u))); };
    return std::pow(estimate_norm(K_.domain, gram, true).bound, 2) * shape;
  }

 private:
  /// Four probes and as many passes of smoothing average some hundred samples on an image, for an error of a tenth.
  static constexpr int probes = 4, passes = 4;
  /// Relative to the largest. Gains below it are mostly what leaks from there, and would leave the size to that error.
  static constexpr double least_gain = 1e-3;

  Entries entries_of(void* vector) const {
    return {reinterpret_cast<Scalar*>(K_.domain.type->entries(vector).data), grid_.size()};
  }

  void transform(const Entries& x) {
    waves_.reshaped() = x.template cast<Wave>();
    transform_.forward(waves_.data());
  }

  void divide(const Entries& x, Entries out) {
    transform(x);
    for (auto channel : waves_.colwise()) channel *= inverse_root_;
    transform_.inverse(waves_.data());
    if constexpr (std::same_as<Scalar, Wave>)
      out = waves_.reshaped();
    else
      out = waves_.reshaped().real();
  }

  Eigen::ArrayXd gains() {
    Storage vectors;
    const VectorRef probe = vectors.add_zero(K_.domain);
    const VectorRef image = vectors.add_zero(K_.domain);
    Plan plan;
    store(image, record_gram(K_, {plan, probe}));
    plan.compile();

    Eigen::ArrayXd given = Eigen::ArrayXd::Zero(waves_.rows());
    Eigen::ArrayXd found = given;
    FixedNoise noise;
    for (int k = 0; k < probes; ++k) {
      probe.type->kernels->noise(noise, 1, probe.entries().data, grid_.size() * reals_per<Scalar>);
      require(plan.evaluate(), "an operator gave a non-finite value while its norm was estimated");
      add_power(probe, given);
      add_power(image, found);
    }
    return (smoothed(found) / smoothed(given)).sqrt();
  }

  void add_power(VectorRef x, Eigen::ArrayXd& sums) {
    transform(entries_of(x.object));
    for (Index i = 0; i < waves_.size(); ++i)
      sums[i % sums.size()] += std::norm(static_cast<std::complex<double>>(waves_.data()[i]));
  }

  /// By (1, 2, 1) along each axis.
  Eigen::ArrayXd smoothed(Eigen::ArrayXd values) const {
    const bool wraps = grid_.boundary == Boundary::periodic;
    for (Index stride = 1; const Index length : grid_.shape) {
      for (int pass = 0; pass < passes; ++pass) {
        const Eigen::ArrayXd before = values;
        for (Index i = 0; i < values.size(); ++i) {
          const Index k = i / stride % length;
          const Index back = k > 0 ? -1 : wraps ? length - 1 : 0;
          const Index ahead = k + 1 < length ? 1 : wraps ? 1 - length : 0;
          values[i] = before[i + back * stride] + 2 * before[i] + before[i + ahead * stride];
        }
      }
      stride *= length;
    }
    return values;
  }

  const Grid& grid_;
  Transform& transform_;
  const LinearNode& K_;
  Eigen::ArrayXX<Wave> waves_;  ///< A column for each channel.
  Eigen::ArrayX<Real> inverse_root_;
};

}  // namespace opsplit::detail
