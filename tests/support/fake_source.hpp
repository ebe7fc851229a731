#pragma once

#include <atomic>
#include <functional>
#include <tactus/detail/source.hpp>

namespace tactus::test {

/// A source with no node around it. It has one event when it is connected.
struct FakeSource : detail::Source {
  explicit FakeSource(detail::SourceTraits its_traits = waitable(1))
      : Source(std::move(its_traits)) {}

  static detail::SourceTraits waitable(std::size_t depth) {
    return detail::describe({CallbackKind::waitable, "/node", "fake"}, depth);
  }

  void connect(const std::shared_ptr<detail::EventSink>& its_sink) override {
    ++connects;
    sink = its_sink.get();
    sink->release(1);
    if (refuses) throw std::domain_error("refused");
  }
  void disconnect() override { ++disconnects; }
  bool run() override {
    ++runs;
    callback();
    return true;
  }

  bool refuses = false;
  std::function<void()> callback = [] {};
  detail::EventSink* sink = nullptr;  ///< Valid until the source is detached.
  int connects = 0;
  int disconnects = 0;
  std::atomic<int> runs = 0;
};

}  // namespace tactus::test
