#include "tactus_rclcpp/entities/announcements.hpp"

#include <algorithm>

namespace tactus_rclcpp::detail {
namespace {

constinit thread_local const Announcements* ignored_by_thread = nullptr;

std::shared_ptr<Announcements> announcements_of(const WaitablePtr& waitable) {
  struct Table {
    os::Mutex mutex;
    EntityMap<std::shared_ptr<Announcements>> entries;
    std::size_t prune_at = 8;
  };
  Table* const table = &os::process_wide<Table>();
  const os::Guard guard(table->mutex);
  if (table->entries.size() >= table->prune_at) {
    std::erase_if(table->entries, [](const auto& entry) { return entry.first.owner.expired(); });
    table->prune_at = 2 * table->entries.size() + 8;
  }
  std::shared_ptr<Announcements>& entry = table->entries[waitable];
  if (entry == nullptr) entry = std::make_shared<Announcements>();
  return entry;
}

}  // namespace

std::shared_ptr<Announcements> Announcements::listen_to(const WaitablePtr& waitable) {
  std::shared_ptr<Announcements> self = announcements_of(waitable);
  if (const os::Guard guard(self->mutex_); std::exchange(self->is_listening_, true)) return self;
  const auto on_last_copy_gone = [self](Announcements* /*same*/) {
    const os::Guard guard(self->mutex_);
    self->is_listening_ = false;
    if (self->sink_ != nullptr) self->sink_->release_if_idle();
  };
  try {
    waitable->set_on_ready_callback(
        [it = std::shared_ptr<Announcements>(self.get(), on_last_copy_gone)](
            std::size_t count, int id) { it->add(count, id); });
  } catch (...) {
    return nullptr;
  }
  return self->is_listening() ? self : nullptr;
}

Announcements::Ignored::Ignored(const Announcements* announcements)
    : outer_(std::exchange(ignored_by_thread, announcements)) {}

Announcements::Ignored::~Ignored() { ignored_by_thread = outer_; }

bool Announcements::is_listening() const {
  const os::Guard guard(mutex_);
  return is_listening_;
}

void Announcements::report_to(const SinkPtr& sink) {
  const os::Guard guard(mutex_);
  if (std::exchange(sink_, sink) == sink) return;
  for (Count& count : counts_) {
    count.backlog = count.since_look;
    sink->release(count.waiting);
  }
}

void Announcements::stop_reporting_to(const SinkPtr& sink, rclcpp::Waitable* waitable) noexcept {
  {
    const os::Guard guard(mutex_);
    if (sink_ != sink) return;
    sink_ = nullptr;
    if (!is_listening_ || waitable == nullptr) return;
  }
  try {
    waitable->clear_on_ready_callback();
  } catch (...) {  // NOLINT(bugprone-empty-catch)
    // Our callback stays, and counts for the next executor.
  }
}

void Announcements::add(std::size_t count, int id) {
  if (ignored_by_thread == this) return;
  const os::Guard guard(mutex_);
  auto entry = std::ranges::find(counts_, id, &Count::id);
  if (entry == counts_.end()) entry = counts_.insert(entry, {id});
  count = std::max<std::size_t>(count, 1);  // Cyclone DDS says 0 of a keep-all backlog.
  entry->waiting += count;
  entry->since_look += count;
  if (sink_ != nullptr) sink_->release(count);
}

std::size_t Announcements::note_look() {
  const os::Guard guard(mutex_);
  std::size_t ids = 0;
  for (Count& count : counts_) ids += std::exchange(count.since_look, 0) != 0 ? 1 : 0;
  return ids;
}

void Announcements::drop_backlog() {
  const os::Guard guard(mutex_);
  for (Count& count : counts_) {
    count.waiting -= std::min(count.waiting, std::exchange(count.backlog, 0));
  }
}

std::optional<int> Announcements::take(bool before_look) {
  const os::Guard guard(mutex_);
  const auto next = std::ranges::find_if(counts_, [&](const Count& count) {
    return count.waiting > (before_look ? count.since_look : 0);
  });
  if (next == counts_.end()) return std::nullopt;
  --next->waiting;
  next->since_look = std::min(next->since_look, next->waiting);
  std::rotate(next, next + 1, counts_.end());
  return counts_.back().id;
}

}  // namespace tactus_rclcpp::detail
