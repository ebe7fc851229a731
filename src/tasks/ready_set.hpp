#pragma once

#include <memory>
#include <tactus/detail/source.hpp>

namespace tactus::detail {

/// Keeps the events of sources that a sequence or a wait set runs itself.
///
/// Thread safety: any thread may call. The set's lock comes after the sources' and before the
/// sink's.
class ReadySet {
public:
  class Entry;

  ReadySet();
  /// Passes every event, and the earliest due time, on to `sink`, which may be null.
  void set_sink(std::shared_ptr<EventSink> sink);
  void notify_sink();

  /// Connects the source, which must live until `remove` disconnects it.
  std::shared_ptr<Entry> add(Source& source);
  void remove(Entry& entry);

  /// Turns the timers that are due into events. Returns when the next falls due.
  TimePoint advance(TimePoint now);
  [[nodiscard]] bool has_event(const Entry& entry) const;
  /// Serves one event, if there is one. Returns whether it was work.
  bool run(Entry& entry);

private:
  struct Shared;
  std::shared_ptr<Shared> shared_;  // A source may keep its sink beyond `disconnect`.
};

}  // namespace tactus::detail
