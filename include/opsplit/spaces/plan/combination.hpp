#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/spaces/kernels.hpp"
#include "opsplit/spaces/plan/coefficient.hpp"
#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"

namespace opsplit::detail {

struct Summand {
  Slot* slot;
  Coefficient coefficient;
};

/// Up to four linear combinations of the same inputs, assigned at the same time.
struct Combination : Statement {
  static constexpr std::size_t most_inputs = 16;
  static constexpr std::size_t most_outputs = 4;

  Combination* as_combination() final { return this; }

  /// Sets writes[k] to *sums[k].
  void define(const std::vector<Slot*>& outputs, const std::vector<const std::vector<Summand>*>& sums) {
    writes = outputs;
    for (std::size_t k = 0; k < sums.size(); ++k) {
      for (const Summand& summand : *sums[k]) {
        const auto i = static_cast<std::size_t>(std::ranges::find(reads, summand.slot) - reads.begin());
        if (i == reads.size()) reads.push_back(summand.slot);
        coefficients.resize(reads.size() * writes.size());
        coefficients[i * writes.size() + k] = summand.coefficient;
      }
    }
  }

  /// Takes over the outputs of `other` if it has all their inputs, which are then read only once.
  bool absorb(const Combination& other) {
    const auto has = [this](const Slot* input) { return std::ranges::find(reads, input) != reads.end(); };
    if (!tiled || needs != other.needs || other.reads.empty() || writes.size() + other.writes.size() > most_outputs ||
        !std::ranges::all_of(other.reads, has))
      return false;
    std::vector<Coefficient> joined;
    for (const Slot* input : reads) {
      for (std::size_t k = 0; k < writes.size(); ++k) joined.push_back(coefficient(input, k));
      for (std::size_t k = 0; k < other.writes.size(); ++k) joined.push_back(other.coefficient(input, k));
    }
    coefficients = std::move(joined);
    writes.insert(writes.end(), other.writes.begin(), other.writes.end());
    return true;
  }

  Coefficient coefficient(const Slot* input, std::size_t output) const {
    const auto i = static_cast<std::size_t>(std::ranges::find(reads, input) - reads.begin());
    return i < reads.size() ? coefficients[i * writes.size() + output] : 0;
  }

  std::vector<Coefficient> coefficients;  ///< Laid out as in `Mixture`.
};

template <class Scalar>
class TiledCombination final : public Combination {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  TiledCombination() { tiled = true; }

  void refresh() override {
    std::ranges::transform(coefficients, weights_.begin(), [](const auto& c) { return static_cast<Real>(c.value()); });
  }

  void run_tile(const Frame& frame) override {
    if (writes.size() == 1)
      run<1>(frame);
    else if (writes.size() == 2)
      run<2>(frame);
    else if (writes.size() == 3)
      run<3>(frame);
    else
      run<most_outputs>(frame);
  }

 private:
  template <std::size_t Outputs>
  void run(const Frame& frame) const {
    std::array<const Real*, most_inputs> inputs;
    std::array<Real*, Outputs> outputs;
    for (Index block = 0; block < blocks; ++block) {
      for (std::size_t i = 0; i < reads.size(); ++i) inputs[i] = as_reals(frame.start<Scalar>(*reads[i], block));
      for (std::size_t k = 0; k < Outputs; ++k) outputs[k] = as_reals(frame.start<Scalar>(*writes[k], block));
      mix<Outputs, Real>({inputs.data(), weights_.data(), reads.size()}, outputs, frame.size * reals_per<Scalar>);
    }
  }

  std::array<Real, most_inputs * most_outputs> weights_{};
};

/// The same from the operations of any Hilbert space.
template <HilbertVector V>
class WholeCombination final : public Combination {
 public:
  WholeCombination(const V& like, std::size_t outputs) : zero_(zero_like(like)), sums_(outputs, zero_) {}

  void refresh() override { std::ranges::transform(coefficients, weights_.begin(), &Coefficient::value); }

  Outcome run_whole() override {
    for (std::size_t k = 0; k < sums_.size(); ++k) {
      sums_[k] = zero_;
      for (std::size_t i = 0; i < reads.size(); ++i)
        if (const Wide weight = weights_[i * sums_.size() + k]; weight != 0) axpby(weight, of(reads[i]), 1, sums_[k]);
    }
    for (std::size_t k = 0; k < sums_.size(); ++k) of(writes[k]) = sums_[k];
    return Outcome::done;
  }

 private:
  static V& of(Slot* slot) { return *static_cast<SlotOf<V>*>(slot)->vector; }

  V zero_;
  std::vector<V> sums_;
  std::array<Wide, most_inputs * most_outputs> weights_{};
};

}  // namespace opsplit::detail
