// The rclcpp node and group of a task, and rclcpp's entities as steps of a sequence.

#include <fmt/format.h>

#include <tactus_rclcpp/task.hpp>

#include "native/tasks/task_state.hpp"
#include "tactus_rclcpp/registry.hpp"

namespace tactus_rclcpp {
namespace detail {
namespace {

class RclcppTaskGroup final : public TaskGroup {
public:
  RclcppTaskGroup(const NodeBase::SharedPtr& its_node, GroupPtr its_group)
      : TaskGroup(its_node->get_fully_qualified_name(), id_of(its_group)),
        node_(its_node),
        group_(std::move(its_group)) {}

  void join(tactus::Executor& executor) override {
    auto* const ours = dynamic_cast<Executor*>(&executor);
    if (ours == nullptr) {
      throw std::invalid_argument(
          fmt::format("a task of the rclcpp node {} needs an executor of tactus_rclcpp", node));
    }
    Registry::of(*ours).add_group(group_, living_node(), GroupReason::task);
    *node_info_of_steps = Registry::of(*ours).node_info_of(living_node());
  }
  void leave(tactus::Executor& executor) override {
    auto* const ours = dynamic_cast<Executor*>(&executor);
    if (ours != nullptr) Registry::of(*ours).remove_group(group_, GroupReason::task);
  }

  [[nodiscard]] NodeBase::SharedPtr living_node() const {
    if (auto alive = node_.lock()) return alive;
    throw std::runtime_error(fmt::format("node {} has been destroyed", node));
  }

  /// Whether `entity` is in a group of the node that no executor has, or will get with the task.
  [[nodiscard]] bool leaves_alone(const void* entity) const {
    std::vector<GroupPtr> groups;
    living_node()->for_each_callback_group([&](const GroupPtr& it) { groups.push_back(it); });
    KeepAlive members;
    const auto note = [&](const auto& it) { members.push_back(it); };
    for (const GroupPtr& it : groups) {
      if (it != group_ && !it->automatically_add_to_executor_with_node() &&
          !it->get_associated_with_executor_atomic()) {
        it->collect_all_ptrs(note, note, note, note, note);
      }
    }
    return std::ranges::any_of(members, [&](const auto& it) { return it.get() == entity; });
  }

  /// What the sequence's entities need in the executor that it has joined last.
  const std::shared_ptr<NodeInfo> node_info_of_steps = std::make_shared<NodeInfo>();

private:
  const NodeBase::WeakPtr node_;
  const GroupPtr group_;
};

std::unique_ptr<TaskGroup> group_in(const AnyNode& node, GroupPtr group) {
  if (node.base == nullptr) throw std::invalid_argument("a task's node is null");
  if (group == nullptr) group = node.base->get_default_callback_group();
  if (!node.base->callback_group_in_node(group)) {
    throw std::invalid_argument(fmt::format("node {} cannot use a callback group of another node",
                                            node.base->get_fully_qualified_name()));
  }
  return std::make_unique<RclcppTaskGroup>(node.base, std::move(group));
}

// The parts of a step share one due time, so a waitable's further timers need steps of their own.
std::vector<SourcePtr> parts_of(const WaitablePtr& waitable, const NodeInfo& node_info) {
  const WaitableSources sources = sources_of(waitable, node_info);
  std::vector<SourcePtr> parts{sources.silent, sources.announced};
  std::erase(parts, nullptr);
  return parts;
}

template <class Entity>
std::vector<SourcePtr> parts_of(const std::shared_ptr<Entity>& entity, const NodeInfo& node_info) {
  return {source_of(entity, node_info)};
}

/// Holds an entity, and makes its sources anew each time the sequence joins an executor.
class EntityStep final : public Source {
public:
  using Parts = std::vector<SourcePtr>;

  EntityStep(SourceTraits its_traits, std::function<Parts()> make_parts)
      : Source(std::move(its_traits)), make_parts_(std::move(make_parts)) {}

  void connect(const SinkPtr& sink) override {
    const auto parts = std::make_shared<const Parts>(make_parts_());
    for (const SourcePtr& part : *parts) part->connect(sink);
    const os::Guard guard(mutex_);
    parts_ = parts;
  }
  void disconnect() override {
    for (const SourcePtr& part : *current_parts()) part->disconnect();
  }
  bool run() override { return std::ranges::any_of(*current_parts(), &Source::run); }

private:
  std::shared_ptr<const Parts> current_parts() {
    const os::Guard guard(mutex_);
    return parts_;
  }

  const std::function<Parts()> make_parts_;
  os::Mutex mutex_;  // A round may outlast the next `connect`.
  std::shared_ptr<const Parts> parts_ = std::make_shared<const Parts>();
};

template <class Entity>
SourcePtr step_of(const Sequence& sequence, const std::shared_ptr<Entity>& entity,
                  std::size_t depth = Job::most_events_kept) {
  const TaskState& inside = TaskState::of(sequence);
  const auto& owner = static_cast<const RclcppTaskGroup&>(*inside.group);
  if (!owner.leaves_alone(entity.get())) {
    throw std::invalid_argument(
        fmt::format("[{}] can only run an entity that no executor will: create it in a group from "
                    "create_callback_group(type, false), and add that group nowhere",
                    to_string(inside.plan.info)));
  }
  return std::make_shared<EntityStep>(
      describe(inside.plan.info, depth),
      [entity, node_info = owner.node_info_of_steps] { return parts_of(entity, *node_info); });
}

class GuardStep final : public Source {
public:
  GuardStep(SourceTraits its_traits, rclcpp::GuardCondition::SharedPtr guard,
            std::function<void()> callback)
      : Source(std::move(its_traits)), guard_(std::move(guard)), callback_(std::move(callback)) {}

  void connect(const SinkPtr& sink) override {
    if (is_triggered_) sink->release_if_idle();
    guard_->set_on_trigger_callback([this, sink](std::size_t) {
      if (!is_triggered_.exchange(true)) sink->release_if_idle();
    });
  }
  void disconnect() override { guard_->set_on_trigger_callback(nullptr); }
  bool run() override {
    if (!is_triggered_.exchange(false)) return false;
    callback_();
    return true;
  }

private:
  const rclcpp::GuardCondition::SharedPtr guard_;
  const std::function<void()> callback_;
  std::atomic<bool> is_triggered_{false};
};

}  // namespace
}  // namespace detail

Task::Task(const AnyNode& node, const std::string& name, rclcpp::CallbackGroup::SharedPtr group)
    : tactus::Task(detail::group_in(node, std::move(group)), name) {}

Sequence::Sequence(const AnyNode& node, const std::string& name,
                   rclcpp::CallbackGroup::SharedPtr group)
    : tactus::Sequence(detail::group_in(node, std::move(group)), name) {}

Sequence::Step Sequence::on_new_data(const rclcpp::TimerBase::SharedPtr& timer) {
  return add_source(detail::step_of(*this, timer, 1));
}

Sequence::Step Sequence::on_new_data(const rclcpp::ServiceBase::SharedPtr& service) {
  return add_source(detail::step_of(*this, service));
}

Sequence::Step Sequence::on_new_data(const rclcpp::ClientBase::SharedPtr& client) {
  return add_source(detail::step_of(*this, client));
}

Sequence::Step Sequence::on_new_data(const rclcpp::Waitable::SharedPtr& waitable) {
  return add_source(detail::step_of(*this, waitable));
}

Sequence::Step Sequence::on_new_data(const rclcpp::GuardCondition::SharedPtr& guard,
                                     std::function<void()> callback) {
  const tactus::CallbackInfo& info = detail::TaskState::of(*this).plan.info;
  if (guard == nullptr || !callback) {
    throw std::invalid_argument(
        fmt::format("[{}]: this step needs a guard condition and a callback", to_string(info)));
  }
  return add_source(std::make_shared<detail::GuardStep>(tactus::detail::describe(info), guard,
                                                        std::move(callback)));
}

}  // namespace tactus_rclcpp
