#pragma once

#include <tactus/entity.hpp>
#include <tactus/task.hpp>

namespace tactus {

/// A task made of steps, which each round runs in the order in which they were added. A step
/// gets at most one message in a round; it may come from an earlier step of the same round, unless
/// the inputs are latched. The rules of Task hold.
class Sequence : public Task {
public:
  /// Counts the steps from 0.
  using Step = std::size_t;

  Sequence(Node& node, const std::string& name, const std::shared_ptr<CallbackGroup>& group = {});

  /// A step that takes the oldest message. `callback` takes `const T&` and runs on new data.
  template <class T, class Callback>
  Step on_new_data(const std::shared_ptr<PollingSubscription<T>>& input, Callback callback) {
    return add_input(input, false, [callback = std::move(callback)](const void* message) mutable {
      callback(*static_cast<const T*>(message));
    });
  }
  /// The same, but `callback` runs in every round and takes `const T*`, null without new data.
  template <class T, class Callback>
  Step always(const std::shared_ptr<PollingSubscription<T>>& input, Callback callback) {
    return add_input(input, true, [callback = std::move(callback)](const void* message) mutable {
      callback(static_cast<const T*>(message));
    });
  }
  /// A step without an input.
  Step always(std::function<void()> work);
  /// A step that runs a native entity's callback, which leaves its group while the sequence lives.
  Step on_new_data(const std::shared_ptr<Entity>& entity);

  // When a round runs. It is asked each period or, without one, when a step gets data. The default
  // is `trigger_always` with a period and `trigger_on_any` without.
  void trigger_on_any();
  void trigger_on_all();
  void trigger_on(Step step);
  void trigger_always();
  /// `rule` is told which steps have data, and may `read` their inputs.
  void trigger_when(std::function<bool(const std::vector<bool>& has_data)> rule);

  void execute() final;

protected:
  Sequence(std::unique_ptr<detail::TaskGroup> group, const std::string& name);
  Step add_source(std::shared_ptr<detail::Source> source);

private:
  Step add_input(const std::shared_ptr<detail::PollingSubscriptionBase>& input, bool always,
                 std::function<void(const void*)> call);
};

}  // namespace tactus
