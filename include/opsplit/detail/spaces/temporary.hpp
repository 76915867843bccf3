#pragma once

#include <concepts>
#include <memory>

#include "opsplit/detail/support/scratch.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit::detail {

/// A vector, or other scratch object, on loan from the current `Scratch`. Iterating then allocates nothing, however
/// parts are nested, and two solves can share a part.
template <class V>
class Temporary {
 public:
  /// A copy of x.
  explicit Temporary(const V& x) : object_(take([&](const V& idle) { return same_shape(idle, x); })) {
    if (object_)
      *object_ = x;
    else
      object_ = std::make_unique<V>(x);
  }

  /// An Eigen object that holds anything.
  Temporary(Index rows, Index cols)
      : object_(take([&](const V& idle) { return idle.rows() == rows && idle.cols() == cols; })) {
    if (!object_) object_ = std::make_unique<V>();
    object_->resize(rows, cols);
  }

  /// An idle object that `fits`, in whatever state it was left, or else `make()`.
  Temporary(const std::predicate<const V&> auto& fits, const std::invocable auto& make) : object_(take(fits)) {
    if (!object_) object_ = std::make_unique<V>(make());
  }

  Temporary(Temporary&&) noexcept = default;
  Temporary& operator=(Temporary&&) = delete;

  ~Temporary() {
    if (object_) scratch_->give(type, object_.release());
  }

  V& operator*() const { return *object_; }
  V* operator->() const { return object_.get(); }

 private:
  // Not constant, so that no linker folds those of two types into one.
  inline static constinit Scratch::Type type{[](void* object) { delete static_cast<V*>(object); }};

  template <class Fits>
  std::unique_ptr<V> take(const Fits& fits) const {
    void* idle = scratch_->take(type, [&](const void* each) { return fits(*static_cast<const V*>(each)); });
    return std::unique_ptr<V>(static_cast<V*>(idle));
  }

  Scratch* scratch_ = &Scratch::current();
  std::unique_ptr<V> object_;
};

}  // namespace opsplit::detail
