#include "native/topics/message_pool.hpp"

#include <algorithm>
#include <utility>

#include "os/mutex.hpp"

namespace tactus::detail {
namespace {

constexpr std::size_t most_bytes_reserved = std::size_t{16} << 20;

constexpr std::size_t round_up(std::size_t size, std::size_t step) {
  return (size + step - 1) / step * step;
}

}  // namespace

struct MessagePool::Cell : Slot {
  std::atomic<bool> is_free{true};
  const MessageType* type = nullptr;
  alignas(void*) std::byte counts[48]{};
};

struct MessagePool::Recycle {
  Cell* cell;

  void operator()(const void* /*message*/) const noexcept {
    if (cell->adopted != nullptr) cell->type->destroy_and_free(cell->adopted);
    if (cell->holds_object && !cell->keeps_object) {
      cell->type->destroy(cell->storage);
      cell->holds_object = false;
    }
  }
};

/// Has a shared pointer keep its counts in the cell. Their end is what frees the cell.
template <class T>
struct MessagePool::CountsIn {
  using value_type = T;

  explicit CountsIn(Cell* its_cell) : cell(its_cell) {}
  template <class Other>
  CountsIn(const CountsIn<Other>& other) : cell(other.cell) {}
  bool operator==(const CountsIn&) const = default;

  T* allocate(std::size_t /*one*/) const noexcept {
    static_assert(sizeof(T) <= sizeof(Cell::counts) && alignof(T) <= alignof(void*));
    return reinterpret_cast<T*>(cell->counts);
  }
  void deallocate(T* /*counts*/, std::size_t /*one*/) const noexcept {
    cell->is_free.store(true, std::memory_order_release);
  }

  Cell* cell;
};

MessagePool::MessagePool(const MessageType& type)
    : type_(type),
      alignment_(std::max(type.alignment, alignof(Cell))),
      storage_offset_(round_up(sizeof(Cell), alignment_)),
      stride_(round_up(storage_offset_ + type.size, alignment_)) {}

MessagePool::~MessagePool() {
  for (Cell* cell : cells_) {
    if (cell->holds_object) type_.destroy(cell->storage);
  }
  for (const Chunk& chunk : chunks_) operator delete(chunk.memory, std::align_val_t{alignment_});
}

void MessagePool::retire(std::unique_ptr<MessagePool> pool) {
  static os::Mutex mutex;
  static auto* const retired = new std::vector<std::unique_ptr<MessagePool>>;
  std::vector<std::unique_ptr<MessagePool>> unused;  // Their messages' destructors need no lock.
  const os::Guard guard(mutex);
  retired->push_back(std::move(pool));
  for (auto& each : *retired) {
    if (each->is_unused()) unused.push_back(std::move(each));
  }
  std::erase(*retired, nullptr);
}

bool MessagePool::is_unused() const noexcept {
  return std::ranges::all_of(cells_, [](const Cell* cell) { return cell->is_free.load(); });
}

void MessagePool::reserve(std::size_t messages) {
  // Cells come into use a quarter at a time.
  messages = std::min(messages + messages / 4 + 1, most_bytes_reserved / stride_);
  if (messages > capacity_) add_chunk(std::max(messages - capacity_, capacity_ / 2));
}

void MessagePool::add_chunk(std::size_t cells) {
  cells_.reserve(capacity_ + cells);
  chunks_.reserve(chunks_.size() + 1);
  void* memory = operator new(cells * stride_, std::align_val_t{alignment_});
  chunks_.push_back({static_cast<std::byte*>(memory), cells});
  capacity_ += cells;
}

void MessagePool::add_cell() {
  if (cells_.size() == capacity_) add_chunk(capacity_ / 2 + 1);
  Chunk& chunk = *std::ranges::find_if(chunks_, [](const Chunk& c) { return c.used < c.cells; });
  std::byte* at = chunk.memory + chunk.used++ * stride_;
  cells_.push_back(new (at) Cell{{at + storage_offset_}, true, &type_});
}

// Messages return in about the order in which they left, so the search is short.
[[gnu::noinline]] MessagePool::Cell& MessagePool::find_free_cell() {
  const std::size_t known = cells_.size();
  for (std::size_t tried = 0; tried < known; ++tried) {
    if (cells_[last_claimed_]->is_free.load(std::memory_order_acquire)) {
      return *cells_[last_claimed_];
    }
    if (++last_claimed_ == known) last_claimed_ = 0;
  }
  for (std::size_t added = 0; added <= known / 4; ++added) add_cell();
  last_claimed_ = known;
  return *cells_[known];
}

Message MessagePool::claim(Slot*& slot, void* adopted) {
  const bool has_returned =
      last_cell_ != nullptr && last_cell_->is_free.load(std::memory_order_acquire);
  Cell& cell = has_returned ? *last_cell_ : *(last_cell_ = &find_free_cell());
  cell.is_free.store(false, std::memory_order_relaxed);
  cell.adopted = adopted;
  slot = &cell;
  return {adopted != nullptr ? adopted : cell.storage, Recycle{&cell}, CountsIn<void>(&cell)};
}

Slot* sole_slot(const Message& message) noexcept {
  const auto* recycle = std::get_deleter<MessagePool::Recycle>(message);
  if (recycle == nullptr || message.use_count() != 1) return nullptr;
  // The count is read without ordering, but we must come after those who have let go.
#ifdef __SANITIZE_THREAD__
  std::ignore = Message(message);  // It knows no fences.
#else
  std::atomic_thread_fence(std::memory_order_acquire);
#endif
  return recycle->cell;
}

}  // namespace tactus::detail
