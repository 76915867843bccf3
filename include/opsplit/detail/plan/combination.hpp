#pragma once

#include <array>
#include <cstddef>

#include "opsplit/detail/plan/coefficient.hpp"
#include "opsplit/detail/plan/statement.hpp"
#include "opsplit/detail/spaces/block_vector.hpp"

namespace opsplit::detail {

OPSPLIT_COLD inline bool meet(const Buffers& a, const Buffers& b) {
  bool common = false;
  for (Buffer* buffer : a) common = common || b.contains(buffer);
  return common;
}

/// Up to four linear combinations of the same inputs, assigned at the same time.
struct Combination final : Statement {
  static constexpr std::size_t most_inputs = TileKernels::most_inputs, most_outputs = TileKernels::most_outputs;

  Combination* as_combination() override { return this; }

  /// Sets the coefficient of an input in writes[output]. All writes must be known.
  OPSPLIT_COLD void set(Buffer* input, std::size_t output, const Coefficient& factor) {
    if (!reads.contains(input)) reads.push_back(input);
    while (coefficients_.size() < reads.size() * writes.size()) coefficients_.push_back(0);
    coefficients_[reads.find(input) * writes.size() + output] = factor;
  }

  OPSPLIT_COLD Coefficient coefficient(Buffer* input, std::size_t output) const {
    return reads.contains(input) ? coefficients_[reads.find(input) * writes.size() + output] : 0;
  }

  /// Takes over the outputs of `other` if it has all their inputs, which are then read only once.
  OPSPLIT_COLD bool absorb(const Combination& other) {
    bool can = tiled && needs == other.needs && !other.reads.empty();
    for (Buffer* input : other.reads) can = can && reads.contains(input);
    if (!can || writes.size() + other.writes.size() > most_outputs) return false;
    List<Coefficient> joined;
    for (Buffer* input : reads) {
      for (std::size_t k = 0; k < writes.size(); ++k) joined.push_back(coefficient(input, k));
      for (std::size_t k = 0; k < other.writes.size(); ++k) joined.push_back(other.coefficient(input, k));
    }
    coefficients_ = joined;
    writes.append(other.writes);
    return true;
  }

  /// Once the writes are known: on tiles if the space has them, in one loop for each factor of a product of such
  /// spaces, and else by the operations of any Hilbert space.
  OPSPLIT_COLD void choose_kernel() {
    const VectorRef like = writes[0]->like;
    kernels_ = like.type->kernels;
    reals_per_entry_ = like.type->reals_per_entry;
    tiled = like.is_tileable();
    if (tiled) return;
    if (has_entries(like)) like.for_each_factor([&](VectorRef /*factor*/) { factors_.push_back({}); });
    for (std::size_t k = 0; factors_.empty() && k <= writes.size(); ++k) sums_.add_zero(like);
  }

  void refresh() override {
    for (std::size_t i = 0; i < coefficients_.size(); ++i) {
      if (tiled)
        kernels_->set_weight(weights_.data(), i, coefficients_[i].value());
      else
        weights_[i] = coefficients_[i].value();
    }
  }

  void run_tile(const Frame& frame) override {
    std::array<std::byte*, most_inputs + most_outputs> addresses;
    std::byte** inputs = addresses.data();
    std::byte** outputs = inputs + most_inputs;
    for (Index block = 0; block < blocks; ++block) {
      for (std::size_t i = 0; i < reads.size(); ++i) inputs[i] = frame.address(*reads[i], block);
      for (std::size_t k = 0; k < writes.size(); ++k) outputs[k] = frame.address(*writes[k], block);
      kernels_->combine(inputs, reads.size(), weights_.data(), outputs, writes.size(), frame.size * reals_per_entry_);
    }
  }

  Outcome run_whole() override {
    if (!factors_.empty()) return run_on_factors();
    const BlockVector& sums = sums_.blocks();
    for (std::size_t k = 0; k < writes.size(); ++k) {
      sums[k].assign(sums.back());
      for (std::size_t i = 0; i < reads.size(); ++i)
        if (const Accumulator weight = weights_[i * writes.size() + k]; weight != 0)
          sums[k].axpby(weight, reads[i]->vector, 1);
    }
    for (std::size_t k = 0; k < writes.size(); ++k) writes[k]->vector.assign(sums[k]);
    return Outcome::done;
  }

 private:
  struct Factor {
    std::array<std::byte*, most_inputs + most_outputs> addresses;
    const TileKernels* kernels;
    Index reals;
  };

  Outcome run_on_factors() {
    for (std::size_t i = 0; i < reads.size() + writes.size(); ++i) {
      Factor* factor = factors_.begin();
      (i < reads.size() ? reads[i] : writes[i - reads.size()])->vector.for_each_factor([&](VectorRef part) {
        const auto [data, size] = part.entries();
        factor->addresses[i] = data;
        factor->kernels = part.type->kernels;
        factor++->reals = size * part.type->reals_per_entry;
      });
    }
    decltype(weights_) reals;
    const TileKernels* last = nullptr;
    for (auto& [addresses, kernels, size] : factors_) {
      for (std::size_t i = 0; kernels != last && i < coefficients_.size(); ++i)
        kernels->set_weight(reals.data(), i, weights_[i]);
      last = kernels;
      kernels->combine(addresses.data(), reads.size(), reals.data(), addresses.data() + reads.size(), writes.size(),
                       size);
    }
    return Outcome::done;
  }

  List<Coefficient> coefficients_;  ///< Laid out as in `Summands`.
  const TileKernels* kernels_ = nullptr;
  Index reals_per_entry_ = 0;
  std::array<Accumulator, most_inputs * most_outputs> weights_{};  ///< On tiles, memory for reals of their type.
  List<Factor> factors_;
  Storage sums_;  ///< On whole vectors: one for each output, and a zero.
};

}  // namespace opsplit::detail
