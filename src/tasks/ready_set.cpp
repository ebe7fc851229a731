#include "tasks/ready_set.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "os/mutex.hpp"

namespace tactus::detail {

struct ReadySet::Shared {
  TimePoint rearm_sink() const;

  os::Mutex mutex;
  std::vector<Entry*> entries;
  std::shared_ptr<EventSink> sink;
};

class ReadySet::Entry final : public EventSink {
public:
  Entry(std::shared_ptr<Shared> list, Source& its_source)
      : source(its_source), depth_(source.traits.depth), list_(std::move(list)) {}

  void release(std::size_t count) override {
    const os::Guard guard(list_->mutex);
    pending = std::min(pending + count, depth_);
    if (list_->sink != nullptr) list_->sink->release(count);
  }
  void release_if_idle() override {
    const os::Guard guard(list_->mutex);
    if (pending != 0) return;
    pending = 1;
    if (list_->sink != nullptr) list_->sink->release(1);
  }
  void arm(TimePoint time, std::uint64_t /*skipped_periods*/) override {
    const os::Guard guard(list_->mutex);
    due = time;
    has_expired = false;
    list_->rearm_sink();
  }
  [[nodiscard]] JobLocation location() const override {
    const os::Guard guard(list_->mutex);
    return list_->sink != nullptr ? list_->sink->location() : JobLocation{.halted = false};
  }

  Source& source;
  std::size_t pending = 0;
  TimePoint due = never;
  bool has_expired = false;

private:
  const std::size_t depth_;
  const std::shared_ptr<Shared> list_;
};

TimePoint ReadySet::Shared::rearm_sink() const {
  TimePoint next = never;
  for (const Entry* entry : entries) next = std::min(next, entry->due);
  if (sink != nullptr) sink->arm(next, 0);
  return next;
}

ReadySet::ReadySet() : shared_(std::make_shared<Shared>()) {}

void ReadySet::set_sink(std::shared_ptr<EventSink> sink) {
  const os::Guard guard(shared_->mutex);
  shared_->sink.swap(sink);
}

void ReadySet::notify_sink() {
  const os::Guard guard(shared_->mutex);
  if (shared_->sink != nullptr) shared_->sink->release_if_idle();
}

std::shared_ptr<ReadySet::Entry> ReadySet::add(Source& source) {
  auto entry = std::make_shared<Entry>(shared_, source);
  {
    const os::Guard guard(shared_->mutex);
    shared_->entries.push_back(entry.get());
  }
  source.connect(entry);
  return entry;
}

void ReadySet::remove(Entry& entry) {
  entry.source.disconnect();
  const os::Guard guard(shared_->mutex);
  std::erase(shared_->entries, &entry);
}

TimePoint ReadySet::advance(TimePoint now) {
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
  if (has_changed) shared_->rearm_sink();
  return next;
}

bool ReadySet::has_event(const Entry& entry) const {
  const os::Guard guard(shared_->mutex);
  return entry.has_expired || entry.pending != 0;
}

bool ReadySet::run(Entry& entry) {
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
