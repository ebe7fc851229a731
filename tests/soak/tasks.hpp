#pragma once

#include <tactus/task.hpp>

#include "support/way.hpp"

namespace tactus::test {

struct TaskOptions {
  std::string name;  ///< Also that of its input's topic.
  int depth;
  Handle group;
  /// Gets the messages that one call has taken.
  std::function<void(const std::vector<int>&)> callback;
};

struct TaskWithPublisher {
  std::shared_ptr<Task> task;
  Send send;
};

/// A task with one triggering input.
TaskWithPublisher make_native_task(AnyNode& node, const TaskOptions& options);
TaskWithPublisher make_dropin_task(AnyNode& node, const TaskOptions& options);

/// `Base` is the task class of a way in.
template <class Base, class Message>
class TakingTask final : public Base {
public:
  template <class Node, class Group>
  TakingTask(Node& node, const Group& group, std::shared_ptr<PollingSubscription<Message>> input,
             const TaskOptions& options)
      : Base(node, options.name, group), input_(std::move(input)), callback_(options.callback) {
    this->triggered_by(input_);
  }

  void execute() override {
    std::vector<int> numbers;
    for (const Message& message : input_->take()) numbers.push_back(message.data);
    callback_(numbers);
  }

private:
  const std::shared_ptr<PollingSubscription<Message>> input_;
  const std::function<void(const std::vector<int>&)> callback_;
};

}  // namespace tactus::test
