#pragma once

#include <gmock/gmock.h>

#include <tactus/tactus.hpp>
#include <thread>

#include "support/waiting.hpp"

namespace tactus::test {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

struct Add {
  struct Request {
    int a = 0;
    int b = 0;
  };
  struct Response {
    int sum = 0;
  };
};

inline Add::Response add(const Add::Request& request) { return {request.a + request.b}; }

struct FunctionTask : Task {
  FunctionTask(Node& node, std::function<void()> its_work, const Node::GroupPtr& group = {})
      : Task(node, "task", group), work(std::move(its_work)) {}
  void execute() override { work(); }
  void on_overrun(Duration late) override { overruns.push_back(late); }

  std::function<void()> work;
  std::vector<Duration> overruns;
};

template <class T>
std::vector<T> values(const Messages<T>& messages) {
  return {messages.begin(), messages.end()};
}

class Spinning {
public:
  explicit Spinning(Executor& executor) : executor_(executor), thread_([&] { executor.spin(); }) {}
  ~Spinning() {
    executor_.cancel();
    thread_.join();
  }

private:
  Executor& executor_;
  std::thread thread_;
};

struct WithNode : testing::Test {
  void SetUp() override { init(); }

  std::shared_ptr<Node> node = std::make_shared<Node>("robot");
  SingleThreadedExecutor executor;
};

struct HasVirtualTime {
  [[nodiscard]] long milliseconds() const { return time.elapsed() / 1ms; }
  VirtualTime time;
};
struct InVirtualTime : HasVirtualTime, WithNode {};

}  // namespace tactus::test
