#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <ostream>
#include <utility>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/simd/tile_kernels.hpp"
#include "opsplit/detail/spaces/communicator.hpp"
#include "opsplit/detail/support/function_ref.hpp"
#include "opsplit/spaces/eigen.hpp"

// Vectors of any type, for code that is compiled once.

namespace opsplit::detail {

/// The entries that this process holds of a vector.
struct LocalEntries {
  std::byte* data = nullptr;
  Index size = 0;
};

/// Entries that follow one another both here and in the whole vector, where they start at `first`.
struct GlobalRun {
  Index first, count;
};

struct VectorRef;

/// `VectorTraits` as virtual functions. Each pointer is to a vector of the type.
class VectorType {
 public:
  virtual void* make_zero(const void* like) const = 0;
  virtual void destroy(void* x) const = 0;
  /// x = zero_like(like), also for an x that is `unallocated`.
  virtual void allocate(void* x, const void* like) const = 0;
  /// Frees the entries, if moving does. x may then only be swapped, allocated or destroyed.
  virtual void release(void* x) const = 0;
  virtual void assign(void* to, const void* from) const = 0;
  virtual void swap(void* x, void* y) const = 0;
  virtual void set_zero(void* x) const = 0;
  virtual bool fill_with_noise(void* x) const = 0;

  virtual void axpby(Accumulator a, const void* x, Accumulator b, void* y) const = 0;
  virtual Accumulator dot(const void* x, const void* y) const = 0;
  virtual Accumulator length(const void* x) const = 0;

  virtual bool same_shape(const void* x, const void* y) const = 0;
  virtual void print_shape(std::ostream& stream, const void* x) const = 0;
  virtual LocalEntries entries(void* x) const = 0;
  virtual GlobalRun run_from(const void* x, Index local) const = 0;
  virtual Communicator* communicator(const void* x) const = 0;
  /// Visits the innermost factors of a vector of a product space in turn, and any other vector itself.
  virtual void for_each_factor(const void* x, FunctionRef<void(const VectorRef&)> visit) const = 0;

  double epsilon = 0;
  const TileKernels* kernels = nullptr;  ///< Null unless the type is `Tileable`.
  Index entry_bytes = 0, reals_per_entry = 0;

 protected:
  ~VectorType() = default;
};

template <class V>
concept EigenOnHeap = EigenPlain<V> && V::MaxSizeAtCompileTime == Eigen::Dynamic;

/// A vector that takes no memory yet, if its type allows that, and otherwise a zero.
template <HilbertVector V>
V unallocated(const V& like) {
  if constexpr (EigenOnHeap<V>)
    return V();
  else
    return zero_like(like);
}

/// Of a view, only the entries can be had.
template <ReadableVector Stored>
class VectorTypeOf final : public VectorType {
  using V = decltype(zero_like(std::declval<const Stored&>()));

 public:
  VectorTypeOf() {
    epsilon = epsilon_of<V>;
    if constexpr (Tileable<V>) {
      kernels = &tile_kernels<typename Eigen::NumTraits<ScalarOf<V>>::Real>();
      entry_bytes = sizeof(ScalarOf<V>);
      reals_per_entry = reals_per<ScalarOf<V>>;
    }
  }

  void* make_zero(const void* like) const override { return new V(zero_like(of(like))); }
  void destroy(void* x) const override { delete static_cast<V*>(x); }
  void allocate(void* x, const void* like) const override { of(x) = zero_like(of(like)); }
  void release(void* x) const override { [[maybe_unused]] const V moved = std::move(of(x)); }
  void assign(void* to, const void* from) const override { of(to) = of(from); }
  void swap(void* x, void* y) const override { std::swap(of(x), of(y)); }
  void set_zero(void* x) const override { detail::set_zero(of(x)); }
  bool fill_with_noise(void* x) const override {
    FixedNoise noise;
    return detail::fill_with_noise(of(x), noise);
  }

  void axpby(Accumulator a, const void* x, Accumulator b, void* y) const override { detail::axpby(a, of(x), b, of(y)); }
  Accumulator dot(const void* x, const void* y) const override { return inner_product(of(x), of(y)); }
  Accumulator length(const void* x) const override { return length_of(of(x)); }

  bool same_shape(const void* x, const void* y) const override { return detail::same_shape(of(x), of(y)); }
  void print_shape(std::ostream& stream, const void* x) const override { stream << ShapeOf<V>{of(x)}; }
  LocalEntries entries([[maybe_unused]] void* x) const override {
    if constexpr (Tileable<V>)
      return {reinterpret_cast<std::byte*>(detail::entries(stored(x)).data()), std::ssize(detail::entries(stored(x)))};
    else
      return {};
  }
  GlobalRun run_from(const void* x, Index local) const override {
    if constexpr (Distributed<V>) {
      const Index block = std::ssize(detail::entries(of(x))) / VectorTraits<V>::blocks(of(x));
      return {of(x).global_index(local), block - local % block};
    } else {
      return {local, size_of(of(x)) - local};
    }
  }
  Communicator* communicator(const void* x) const override { return communicator_of(stored(x)); }
  void for_each_factor(const void* x, FunctionRef<void(const VectorRef&)> visit) const override;

 private:
  static Stored& stored(const void* x) { return *static_cast<Stored*>(const_cast<void*>(x)); }
  static V& of(void* x) {
    if constexpr (VectorView<Stored>) fail("a borrowed Map serves only as data");
    return *static_cast<V*>(x);
  }
  static const V& of(const void* x) { return of(const_cast<void*>(x)); }
};

template <ReadableVector V>
const VectorType& vector_type() {
  static const VectorTypeOf<V> type;
  return type;
}

#ifdef OPSPLIT_COMPILED
extern template const VectorType& vector_type<Eigen::VectorXf>();
extern template const VectorType& vector_type<Eigen::VectorXd>();
#endif

/// Refers to a vector of any type. A space is represented by any one of its vectors.
struct VectorRef {
  void* object = nullptr;
  const VectorType* type = nullptr;

  template <class V>
  V& as() const {
    return *static_cast<V*>(object);
  }

  explicit operator bool() const { return object != nullptr; }
  bool is_tileable() const { return type->kernels != nullptr; }
  LocalEntries entries() const { return type->entries(object); }
  Communicator* communicator() const { return type->communicator(object); }
  Accumulator sum_over_ranks(Accumulator part) const { return sum_over(communicator(), part); }
  Accumulator maximum_over_ranks(Accumulator part) const { return maximum_over(communicator(), part); }
  void for_each_factor(FunctionRef<void(const VectorRef&)> visit) const { type->for_each_factor(object, visit); }
  void assign(const VectorRef& from) const { type->assign(object, from.object); }
  /// This = a x + b this.
  void axpby(Accumulator a, const VectorRef& x, Accumulator b) const { type->axpby(a, x.object, b, object); }

  /// Prints its shape.
  friend std::ostream& operator<<(std::ostream& stream, const VectorRef& x) {
    x.type->print_shape(stream, x.object);
    return stream;
  }
};

inline std::size_t entry_count(VectorRef space) { return static_cast<std::size_t>(space.entries().size); }

/// Those of a product space are numbered factor by factor.
inline std::size_t total_entries(VectorRef space) {
  std::size_t count = 0;
  space.for_each_factor([&](VectorRef factor) { count += entry_count(factor); });
  return count;
}

/// Whether all its factors have some.
inline bool has_entries(VectorRef space) {
  bool all = true;
  space.for_each_factor([&](VectorRef factor) { all = all && factor.is_tileable(); });
  return all;
}

/// Whoever passes a constant vector must not have it written.
template <ReadableVector V>
VectorRef erased(const V& x) {
  return {const_cast<V*>(&x), &vector_type<V>()};
}

template <ReadableVector Stored>
void VectorTypeOf<Stored>::for_each_factor(const void* x, FunctionRef<void(const VectorRef&)> visit) const {
  if constexpr (requires { typename VectorTraits<V>::OpsplitProduct; })
    VectorTraits<V>::for_each_factor(of(x), [&](const auto& factor) { erased(factor).for_each_factor(visit); });
  else
    visit({const_cast<void*>(x), this});
}

}  // namespace opsplit::detail
