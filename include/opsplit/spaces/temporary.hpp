#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <memory>
#include <utility>
#include <vector>

#include "opsplit/spaces/eigen.hpp"

namespace opsplit::detail {

/// A vector on loan from its thread's pool. Iterating then allocates nothing, however parts are nested, and two solves
/// can share a part.
template <class V>
class Temporary {
 public:
  /// A copy of x.
  explicit Temporary(const V& x) : vector_(take([&](const V& idle) { return same_shape(idle, x); })) {
    if (vector_)
      *vector_ = x;
    else
      vector_ = std::make_unique<V>(x);
  }

  /// An Eigen object that holds anything.
  Temporary(Index rows, Index cols)
      : vector_(take([&](const V& idle) { return idle.rows() == rows && idle.cols() == cols; })) {
    if (!vector_) vector_ = std::make_unique<V>();
    vector_->resize(rows, cols);
  }

  Temporary(Temporary&&) noexcept = default;
  Temporary& operator=(Temporary&&) = delete;

  ~Temporary() {
    if (!vector_) return;
    if (pool().size() == capacity) pool().erase(pool().begin());
    pool().push_back(std::move(vector_));
  }

  V& operator*() const { return *vector_; }
  V* operator->() const { return vector_.get(); }

 private:
  static constexpr std::size_t capacity = 64;

  static std::vector<std::unique_ptr<V>>& pool() {
    static thread_local std::vector<std::unique_ptr<V>> idle;
    return idle;
  }

  template <class Fits>
  static std::unique_ptr<V> take(const Fits& fits) {
    auto& idle = pool();
    idle.reserve(capacity);  // so that giving back cannot throw
    const auto found = std::find_if(idle.rbegin(), idle.rend(), [&](const auto& each) { return fits(*each); });
    if (found == idle.rend()) return nullptr;
    auto vector = std::move(*found);
    idle.erase(std::next(found).base());
    return vector;
  }

  std::unique_ptr<V> vector_;
};

}  // namespace opsplit::detail
