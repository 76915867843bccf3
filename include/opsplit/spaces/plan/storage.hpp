#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "opsplit/spaces/plan/stack.hpp"

namespace opsplit::detail {

/// Owns one vector for each block of a `Stack`. The vectors stay where they are when it is moved.
class Storage {
 public:
  Storage() = default;

  /// Zeros.
  explicit Storage(const Stack& like) {
    for (const auto& block : like.blocks) vectors_.push_back(block->zero());
  }

  Storage(const Storage& other) {
    for (const auto& vector : other.vectors_) vectors_.push_back(vector->copy());
  }
  Storage(Storage&&) = default;
  Storage& operator=(const Storage& other) { return *this = Storage(other); }
  Storage& operator=(Storage&&) = default;
  ~Storage() = default;

  Stack in(Plan& plan) const {
    Stack stack;
    for (const auto& vector : vectors_) vector->push_to(stack, plan);
    return stack;
  }

  /// Copies into the vectors that plans refer to. False, with nothing changed, if the shapes differ.
  bool load(const Storage& other) {
    if (!std::ranges::equal(vectors_, other.vectors_, [](const auto& a, const auto& b) { return a->fits(*b); }))
      return false;
    for (std::size_t i = 0; i < vectors_.size(); ++i) vectors_[i]->assign(*other.vectors_[i]);
    return true;
  }

  std::size_t size() const { return vectors_.size(); }

  /// Of a block whose entries have this type.
  template <class Scalar>
  std::span<Scalar> entries(std::size_t index) {
    const std::span<std::byte> bytes = vectors_[index]->bytes();
    return {reinterpret_cast<Scalar*>(bytes.data()), bytes.size() / sizeof(Scalar)};
  }

 private:
  std::vector<std::unique_ptr<AnyVector>> vectors_;
};

}  // namespace opsplit::detail
