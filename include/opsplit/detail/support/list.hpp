#pragma once

#include <cstddef>
#include <initializer_list>
#include <new>
#include <utility>

namespace opsplit::detail {

/// The few members of `std::vector` that the core needs. The core has lists of some thirty types, and every header-only
/// program compiles them all, so each should instantiate few functions. Assignment reuses the memory.
template <class T>
class List {
 public:
  List() = default;
  explicit List(std::size_t count, const T& value = T()) : List() {
    reserve(count);
    for (; size_ < count; ++size_) new (static_cast<void*>(items_ + size_)) T(value);
  }
  List(std::initializer_list<T> items) : List() {
    for (const T& item : items) push_back(item);
  }
  List(const List& other) : List() { append(other); }
  List(List&& other) noexcept { swap(other); }
  List& operator=(const List& other) {
    if (this == &other) return *this;
    clear();
    append(other);
    return *this;
  }
  List& operator=(List&& other) noexcept {
    swap(other);
    return *this;
  }
  [[gnu::noinline]] ~List() {
    clear();
    ::operator delete(static_cast<void*>(items_));
  }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* begin() { return items_; }
  T* end() { return items_ + size_; }
  const T* begin() const { return items_; }
  const T* end() const { return items_ + size_; }
  T& operator[](std::size_t i) { return items_[i]; }
  const T& operator[](std::size_t i) const { return items_[i]; }
  T& back() { return items_[size_ - 1]; }
  const T& back() const { return items_[size_ - 1]; }

  /// The position of `item`, or size().
  std::size_t find(const T& item) const {
    std::size_t i = 0;
    while (i < size_ && !(items_[i] == item)) ++i;
    return i;
  }
  bool contains(const T& item) const { return find(item) < size_; }

  [[gnu::noinline]] T& push_back(T item) {
    if (size_ == capacity_) reserve(2 * size_ + (sizeof(T) <= 16 ? 6 : 2));
    return *new (static_cast<void*>(items_ + size_++)) T(static_cast<T&&>(item));
  }
  [[gnu::noinline]] void append(const List& other) {
    if (size_ + other.size_ > capacity_) reserve(2 * size_ + other.size_);
    for (const T& item : other) {
      new (static_cast<void*>(items_ + size_)) T(item);
      ++size_;
    }
  }

  void assign(std::size_t count, const T& value = T()) {
    clear();
    if (count > capacity_) reserve(count);
    for (; size_ < count; ++size_) new (static_cast<void*>(items_ + size_)) T(value);
  }
  void pop_back() { items_[--size_].~T(); }
  void clear() {
    while (size_ > 0) pop_back();
  }

 private:
  void reserve(std::size_t capacity) {
    T* moved = static_cast<T*>(::operator new(capacity * sizeof(T)));
    for (std::size_t i = 0; i < size_; ++i) {
      new (static_cast<void*>(moved + i)) T(static_cast<T&&>(items_[i]));
      items_[i].~T();
    }
    ::operator delete(static_cast<void*>(items_));
    items_ = moved;
    capacity_ = capacity;
  }

  void swap(List& other) noexcept {
    T* const items = items_;
    items_ = other.items_;
    other.items_ = items;
    size_ = std::exchange(other.size_, size_);
    capacity_ = std::exchange(other.capacity_, capacity_);
  }

  T* items_ = nullptr;
  std::size_t size_ = 0, capacity_ = 0;
};

}  // namespace opsplit::detail
