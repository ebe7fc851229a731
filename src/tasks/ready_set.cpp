#include "tasks/ready_set.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "os/mutex.hpp"

namespace tactus::detail {

struct Watchlist::Shared {
  TimePoint rearm_bell() const;

  os::Mutex mutex;
  std::vector<Entry*> entries;
  std::shared_ptr<Port> bell;
};

class Watchlist::Entry final : public Port {
public:
  Entry(std::shared_ptr<Shared> list, Source& its_source)
      : source(its_source), depth_(source.traits.depth), list_(std::move(list)) {}

  void release(std::size_t count) override {
    const os::Guard guard(list_->mutex);
    pending = std::min(pending + count, depth_);
    if (list_->bell != nullptr) list_->bell->release(count);
  }
  void release_if_idle() override {
    const os::Guard guard(list_->mutex);
    if (pending != 0) return;
    pending = 1;
    if (list_->bell != nullptr) list_->bell->release(1);
  }
  void arm(TimePoint time, std::uint64_t /*skipped_periods*/) override {
    const os::Guard guard(list_->mutex);
    due = time;
    has_expired = false;
    list_->rearm_bell();
  }
  [[nodiscard]] Whereabouts whereabouts() const override {
    const os::Guard guard(list_->mutex);
    return list_->bell != nullptr ? list_->bell->whereabouts() : Whereabouts{.halted = false};
  }

  Source& source;
  std::size_t pending = 0;
  TimePoint due = never;
  bool has_expired = false;

private:
  const std::size_t depth_;
  const std::shared_ptr<Shared> list_;
};

TimePoint Watchlist::Shared::rearm_bell() const {
  TimePoint next = never;
  for (const Entry* entry : entries) next = std::min(next, entry->due);
  if (bell != nullptr) bell->arm(next, 0);
  return next;
}

Watchlist::Watchlist() : shared_(std::make_shared<Shared>()) {}

void Watchlist::set_bell(std::shared_ptr<Port> bell) {
  const os::Guard guard(shared_->mutex);
  shared_->bell.swap(bell);
}

void Watchlist::ring_bell() {
  const os::Guard guard(shared_->mutex);
  if (shared_->bell != nullptr) shared_->bell->release_if_idle();
}

std::shared_ptr<Watchlist::Entry> Watchlist::add(Source& source) {
  auto entry = std::make_shared<Entry>(shared_, source);
  {
    const os::Guard guard(shared_->mutex);
    shared_->entries.push_back(entry.get());
  }
  source.connect(entry);
  return entry;
}

void Watchlist::remove(Entry& entry) {
  entry.source.disconnect();
  const os::Guard guard(shared_->mutex);
  std::erase(shared_->entries, &entry);
}

TimePoint Watchlist::advance(TimePoint now) {
  const os::Guard guard(shared_->mutex);
  TimePoint next = never;
  bool has_changed = false;
  for (Entry* entry : shared_->entries) {
    if (entry->due <= now) {
      entry->due = never;
      has_changed = entry->has_expired = true;
    }
    next = std::min(next, entry->due);
  }
  if (has_changed) shared_->rearm_bell();
  return next;
}

bool Watchlist::has_event(const Entry& entry) const {
  const os::Guard guard(shared_->mutex);
  return entry.has_expired || entry.pending != 0;
}

bool Watchlist::run(Entry& entry) {
  {
    const os::Guard guard(shared_->mutex);
    if (!std::exchange(entry.has_expired, false)) {
      if (entry.pending == 0) return false;
      --entry.pending;
    }
  }
  return entry.source.run();
}

}  // namespace tactus::detail
