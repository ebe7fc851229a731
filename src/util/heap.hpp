#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tactus::detail {

/// Where an item is in a Heap.
using HeapIndex = std::uint32_t;
inline constexpr HeapIndex not_in_heap = ~HeapIndex{0};

/// A binary min-heap of pointers. Items remember their index, so any of them can leave or move
/// in O(log n), which std::priority_queue cannot offer. Never allocates within `make_room`.
template <class T, HeapIndex T::* Index, bool (*Before)(const T&, const T&)>
class Heap {
public:
  /// Reserves room for one more item. `give_up_room` undoes that, and returns the room left.
  void make_room() {
    if (++room_ > items_.capacity()) items_.reserve(2 * room_);
  }
  std::size_t give_up_room() noexcept { return --room_; }

  [[nodiscard]] bool empty() const noexcept { return items_.empty(); }
  [[nodiscard]] std::size_t size() const noexcept { return items_.size(); }
  [[nodiscard]] T& top() const noexcept { return *items_.front(); }
  /// The children of index i are 2i + 1 and 2i + 2.
  [[nodiscard]] T& at(std::size_t index) const noexcept { return *items_[index]; }

  /// Adds `item`, or moves it to where it now belongs.
  void put(T& item) noexcept {
    if (item.*Index == not_in_heap) {
      item.*Index = static_cast<HeapIndex>(items_.size());
      items_.push_back(&item);
    }
    if (items_.size() > 1) sift(item, item.*Index);
  }

  /// Does nothing if `item` is in no heap.
  void erase(T& item) noexcept {
    const HeapIndex hole = item.*Index;
    if (hole == not_in_heap) return;
    item.*Index = not_in_heap;
    T& last = *items_.back();
    items_.pop_back();
    if (&last != &item) sift(last, hole);
  }

private:
  void sift(T& item, std::size_t hole) noexcept {
    while (hole > 0 && Before(item, *items_[(hole - 1) / 2])) {
      place(*items_[(hole - 1) / 2], hole);
      hole = (hole - 1) / 2;
    }
    for (std::size_t child = 2 * hole + 1; child < items_.size(); child = 2 * hole + 1) {
      if (child + 1 < items_.size() && Before(*items_[child + 1], *items_[child])) ++child;
      if (!Before(*items_[child], item)) break;
      place(*items_[child], hole);
      hole = child;
    }
    place(item, hole);
  }

  void place(T& item, std::size_t index) noexcept {
    items_[index] = &item;
    item.*Index = static_cast<HeapIndex>(index);
  }

  std::vector<T*> items_;
  std::size_t room_ = 0;
};

}  // namespace tactus::detail
