#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "trace_reader/combine.hpp"

namespace tactus::recording {

/// Writes the trace of one process. Times are in ms from the start of the machine's first trace.
/// Each executor has one thread, one pool and its own copy of the chain, all with its number.
class SmallTrace {
public:
  struct Machine {
    std::string boot = "first";
    std::int64_t uptime_ms = 5000;
    std::int64_t system_error_ms = 0;
  };

  SmallTrace(const std::string& name, int start, int stages)
      : SmallTrace(name, start, stages, {}) {}
  SmallTrace(const std::string& name, int start, int stages, const Machine& machine)
      : start_(start), stages_(stages) {
    text = fmt::format(R"({{"tactus_trace_version":1,"process":"{}","process_id":{},"boot":"{}",)"
                       R"("steady_origin_ns":{},"system_origin_ns":{},"traceEvents":[{{}})",
                       name, 100 + start, machine.boot, (machine.uptime_ms + start) * 1'000'000,
                       system_ns(start) + machine.system_error_ms * 1'000'000);
    new_executor();
  }

  void new_executor() {
    ++executor_;
    describe("tactus_pool", fmt::format(R"("id":{},"name":"default","threads":1)", executor_));
    describe("tactus_chain",
             fmt::format(R"("id":{},"name":"path","stages":{},"deadline_ns":10000000)", executor_,
                         stages_));
  }

  /// An empty topic makes a timer, and a negative stage a callback that is not on the chain.
  int callback(const std::string& node, const std::string& topic, int stage) {
    describe(
        "tactus_callback",
        fmt::format(R"("id":{0},"kind":"{1}","node":"{2}","name":"{3}","pool":{4},"group":{0},)"
                    R"("chains":[{5}])",
                    ++callbacks_, topic.empty() ? "timer" : "topic", node, topic, executor_,
                    stage < 0 ? "" : fmt::format("[{},{}]", executor_, stage)));
    return callbacks_;
  }

  SmallTrace& call(int callback, int release, int start, int end, int cause = 0) {
    text += fmt::format(R"(,{{"ph":"X","tid":{},"ts":{},"dur":{},)"
                        R"("args":{{"callback":{},"release":{},"cause":{}}}}})",
                        executor_, own_us(start), (end - start) * 1000, callback, own_us(release),
                        cause);
    return dropped_call(callback, start);
  }
  SmallTrace& dropped_call(int callback, int start) {
    call_ = fmt::format(R"("callback":{},"start":{})", callback, own_us(start));
    return *this;
  }

  // These are of the last call. Nanoseconds tell publishings apart that a double would not.
  SmallTrace& publishes(const std::string& publisher, int time, int from_ns = -1, int to_ns = 1) {
    return describe("tactus_published",
                    fmt::format(R"({},"publisher":"{}","from_ns":{},"to_ns":{})", call_, publisher,
                                system_ns(time) + from_ns, system_ns(time) + to_ns));
  }
  SmallTrace& takes(const std::string& publisher, int time, int ns = 0) {
    return describe("tactus_taken", fmt::format(R"({},"publisher":"{}","source_ns":{})", call_,
                                                publisher, system_ns(time) + ns));
  }

  [[nodiscard]] std::string closed() const { return text + "]}"; }

  std::string text;

private:
  static std::int64_t system_ns(std::int64_t time) {
    return (1'800'000'000'000 + time) * 1'000'000;
  }
  [[nodiscard]] int own_us(int time) const { return (time - start_) * 1000; }
  SmallTrace& describe(const std::string& name, const std::string& args) {
    text += fmt::format(R"(,{{"ph":"M","name":"{}","args":{{{}}}}})", name, args);
    return *this;
  }

  int start_;
  int stages_;
  int executor_ = 0;
  int callbacks_ = 0;
  std::string call_;
};

inline Recording combined(const std::vector<SmallTrace>& traces) {
  std::vector<Recording> recordings;
  recordings.reserve(traces.size());
  for (const SmallTrace& trace : traces) recordings.push_back(parse(trace.closed(), "t.json"));
  return combine(std::move(recordings), "run");
}

}  // namespace tactus::recording
