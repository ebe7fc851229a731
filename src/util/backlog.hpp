#pragma once

#include <cstddef>
#include <utility>

#include "util/ring.hpp"

namespace tactus::detail {

/// A Ring that holds its oldest item inline. A callback that keeps up never has a second item, and
/// so is spared a cache miss for each.
template <class T>
class Backlog {
public:
  /// `capacity` must be at least one.
  explicit Backlog(std::size_t capacity) : others_(capacity - 1) {}

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t capacity() const noexcept { return others_.capacity() + 1; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] bool full() const noexcept { return size_ != 0 && others_.full(); }
  /// Index 0 is the oldest.
  T& operator[](std::size_t index) noexcept { return index == 0 ? oldest_ : others_[index - 1]; }

  /// Needs `!full()`.
  void push(T item) noexcept {
    if (size_++ == 0) [[likely]] {
      oldest_ = std::move(item);
    } else {
      others_.push(std::move(item));
    }
  }

  /// Needs `!empty()`.
  T pop() noexcept {
    T item = std::move(oldest_);
    if (--size_ != 0) [[unlikely]] {
      oldest_ = others_.pop();
    }
    return item;
  }

  void clear() noexcept {
    while (!empty()) pop();
  }

private:
  std::size_t size_ = 0;
  T oldest_{};
  Ring<T> others_;
};

}  // namespace tactus::detail
