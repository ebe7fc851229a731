#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace tactus::detail {

/// A queue of fixed capacity. It allocates once, and touches only as much as it has ever held,
/// so that deep queues of silent topics cost no resident memory.
template <class T>
class Ring {
public:
  explicit Ring(std::size_t capacity) : capacity_(capacity) { items_.reserve(capacity); }
  Ring(Ring&&) noexcept = default;
  Ring& operator=(Ring&&) noexcept = default;

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] bool full() const noexcept { return size_ == capacity_; }
  /// Index 0 is the oldest.
  T& operator[](std::size_t index) noexcept { return items_[wrap(head_ + index)]; }
  const T& operator[](std::size_t index) const noexcept { return items_[wrap(head_ + index)]; }

  /// Needs `!full()`.
  void push(T item) noexcept {
    const std::size_t at = wrap(head_ + size_++);
    if (at < items_.size()) [[likely]] {
      items_[at] = std::move(item);
    } else {
      items_.push_back(std::move(item));
    }
  }

  /// Needs `!empty()`.
  T pop() noexcept {
    T item = std::move(items_[head_]);
    head_ = --size_ == 0 ? 0 : wrap(head_ + 1);
    return item;
  }

  /// Pushes even if full, and returns the item that had to go, or `T{}`.
  T push_over_oldest(T item) noexcept {
    T oldest = full() ? pop() : T{};
    push(std::move(item));
    return oldest;
  }

  void clear() noexcept {
    while (!empty()) pop();
  }

private:
  [[nodiscard]] std::size_t wrap(std::size_t index) const noexcept {
    return index < capacity_ ? index : index - capacity_;
  }

  std::vector<T> items_;
  std::size_t capacity_;
  std::size_t head_ = 0;
  std::size_t size_ = 0;
};

}  // namespace tactus::detail
