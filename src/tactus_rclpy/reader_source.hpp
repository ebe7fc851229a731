#pragma once

#include "listening/reader.hpp"
#include "tactus_rclpy/job.hpp"

namespace tactus_rclpy {

/// A subscription, service or client.
///
/// rclpy does not tell when it destroys an entity, and holding one would keep it in the graph. So
/// the middleware gets a KeyedListener, which needs no clearing.
class ReaderSource final : public PythonSource, public Pollable {
public:
  /// The entity must be entered until the source has been attached. With `follows_filter`, a
  /// subscription listens again after a content filter has given it a new DDS reader.
  ReaderSource(SourceTraits its_traits, py::handle owner, Executor& executor, RclHandle handle,
               bool follows_filter = false);

  /// Has subscriptions tell the trace whose messages they take, if the preloaded library is there.
  static void observe_takes();

  void connect(const SinkPtr& its_sink) override;
  void disconnect() override;
  void poll() override;
  std::shared_ptr<const void> lock_if_idle(RclHandle& handle) override;

  /// Serves an event by calling `function`, which takes from the entity.
  py::object take(py::handle function, std::span<PyObject* const> arguments);

private:
  const RclHandle handle_;  // Valid while the entity is entered.
  const bool follows_filter_;
  std::recursive_mutex slot_mutex_;
  ListenerSlot::Function slot_function_;
  std::optional<Reader> reader_;
  std::optional<KeyedListener> events_;
  std::optional<KeyedListener> matches_;
  std::atomic<bool> has_matched_{false};
};

/// A QoS event, which is only announced and never polled. Its owner tells whether it has changed.
class EventSource final : public PythonSource {
public:
  using PythonSource::PythonSource;

  void disconnect() override { events_.reset(); }
  /// Sets the event's listener and returns true. Fast DDS then forgets by how much the status has
  /// changed, so if there is a change to take first, this gives the job an event and returns false.
  bool listen(const rcl_event_t& event);

private:
  std::optional<KeyedListener> events_;
};

}  // namespace tactus_rclpy
