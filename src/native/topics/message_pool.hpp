#pragma once

#include <memory>
#include <tactus/detail/message_type.hpp>
#include <vector>

namespace tactus::detail {

/// Room for the messages of one topic, together with their reference counts.
///
/// Thread safety: its owner guards `reserve` and `claim`. A message returns from any thread, with
/// one plain store. Allocation: only when more messages are in use than were reserved or ever
/// before.
class MessagePool {
public:
  explicit MessagePool(const MessageType& type);
  ~MessagePool();
  MessagePool(const MessagePool&) = delete;

  /// Destroys the pool as soon as a later call finds that its last message has returned.
  static void retire(std::unique_ptr<MessagePool> pool);

  /// The memory is not touched until it is needed.
  void reserve(std::size_t messages);
  /// Returns a reference to `slot`'s storage or, if given, to `adopted`.
  Message claim(Slot*& slot, void* adopted = nullptr);

private:
  friend Slot* sole_slot(const Message& message) noexcept;
  struct Cell;
  struct Recycle;
  template <class T>
  struct CountsIn;
  struct Chunk {
    std::byte* memory;
    std::size_t cells;
    std::size_t used = 0;
  };

  Cell& find_free_cell();
  void add_chunk(std::size_t cells);
  void add_cell();
  [[nodiscard]] bool is_unused() const noexcept;

  Cell* last_cell_ = nullptr;  // The one at `last_claimed_`, which is usually free again.
  const MessageType type_;
  const std::size_t alignment_;
  const std::size_t storage_offset_;
  const std::size_t stride_;
  std::vector<Chunk> chunks_;
  std::vector<Cell*> cells_;
  std::size_t capacity_ = 0;
  std::size_t last_claimed_ = 0;
};

}  // namespace tactus::detail
