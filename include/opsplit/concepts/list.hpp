#pragma once

#include <cstddef>
#include <initializer_list>
#include <new>
#include <utility>

namespace opsplit::detail {

/// The part of `std::vector` that a solver's own records need. Each use of a `std::vector` of a new type instantiates
/// some fifty functions, and a solve has dozens of such types. Nothing that users see is a `List`.
template <class T>
class List {
 public:
  List() = default;
  explicit List(std::size_t size) : List() { resize(size); }
  List(std::initializer_list<T> items) : List() { append(items.begin(), items.end()); }
  List(const List& other) : List() { append(other.begin(), other.end()); }
  List(List&& other) noexcept
      : items_(std::exchange(other.items_, nullptr)),
        size_(std::exchange(other.size_, 0)),
        capacity_(std::exchange(other.capacity_, 0)) {}

  /// Allocates only if it has to grow.
  List& operator=(const List& other) {
    if (this == &other) return *this;
    clear();
    append(other.begin(), other.end());
    return *this;
  }

  List& operator=(List&& other) noexcept {
    std::swap(items_, other.items_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
    return *this;
  }

  ~List() {
    clear();
    ::operator delete(items_);
  }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  T* begin() { return items_; }
  T* end() { return items_ + size_; }
  const T* begin() const { return items_; }
  const T* end() const { return items_ + size_; }

  T& operator[](std::size_t index) { return items_[index]; }
  const T& operator[](std::size_t index) const { return items_[index]; }
  const T& front() const { return items_[0]; }
  T& back() { return items_[size_ - 1]; }

  T& push_back(T item) {
    if (size_ == capacity_) grow();
    ::new (items_ + size_) T(std::move(item));
    return items_[size_++];
  }

  template <class... Arguments>
  T& emplace_back(Arguments&&... arguments) {
    return push_back(T(std::forward<Arguments>(arguments)...));
  }

  /// From another list.
  void append(const T* first, const T* last) {
    for (; first != last; ++first) push_back(*first);
  }

  void resize(std::size_t size) {
    while (size_ > size) items_[--size_].~T();
    while (size_ < size) push_back(T());
  }

  void clear() {
    while (size_ > 0) items_[--size_].~T();
  }

 private:
  [[gnu::noinline]] void grow() {
    static_assert(alignof(T) <= __STDCPP_DEFAULT_NEW_ALIGNMENT__);
    const std::size_t capacity = 2 * capacity_ + 4;
    T* items = static_cast<T*>(::operator new(capacity * sizeof(T)));
    for (std::size_t i = 0; i < size_; ++i) {
      ::new (items + i) T(std::move(items_[i]));
      items_[i].~T();
    }
    ::operator delete(items_);
    items_ = items;
    capacity_ = capacity;
  }

  T* items_ = nullptr;
  std::size_t size_ = 0, capacity_ = 0;
};

}  // namespace opsplit::detail
