// The steps that make, move and drop groups and nodes, and that spin. Each returns false if it is
// skipped.

#include "interpreter.hpp"

namespace differential {
namespace {

bool moves_with(const Group& group, const Group& moved) {
  return &group == &moved || (group.parent == &moved && group.follows_node);
}

}  // namespace

bool Interpreter::make_group(const Step& step) {
  if (step.verb == "node") {
    Group& group = groups_[step.names[0]];
    group.node = context_.make_node("node");
    group.handle = group.node->get_node_base_interface()->get_default_callback_group();
    context_.simulate(group.node->get_clock());
    return true;
  }
  Group* parent = group_named(step.names[1]);
  if (parent == nullptr || parent->parent != nullptr) return false;
  Group& group = groups_[step.names[0]];
  group.node = parent->node;
  group.parent = parent;
  group.is_reentrant = step.has("reentrant");
  group.follows_node = !step.has("manual");
  if (group.follows_node) group.runner = parent->runner;
  using Type = rclcpp::CallbackGroupType;
  group.handle = group.node->create_callback_group(
      group.is_reentrant ? Type::Reentrant : Type::MutuallyExclusive, group.follows_node);
  return true;
}

bool Interpreter::move(Group& group, Runner* to) {
  Runner* from = group.runner;
  if (group.follows_node || (from == nullptr && to == nullptr)) return false;
  const Entities moved =
      entities_where([&](const Entity& each) { return moves_with(each.group, group); });
  const bool was_served = from != nullptr && from->is_running;
  const bool will_be_served = to != nullptr && to->is_running;
  if (to != nullptr && to->is_stock_events()) {
    settle(moved);
    // It never learns of work that an earlier listener has been told of, even its own.
    const auto is_unfit = [&](const auto& each) {
      return moves_with(each->group, group) &&
             (!suits_stock_events(each->made) || each->is_listening || each.get() == armed_ ||
              (each->has_backlog && each->had_listener));
    };
    if (std::ranges::any_of(entities_, is_unfit)) return false;
  }
  if (was_served && !will_be_served) settle(moved);
  if ((from != nullptr && from->is_stock()) || (to != nullptr && to->is_stock())) leave_callback();

  if (from != nullptr) while_stock_paused(from, [&] { from->remove(group); });
  place(group, to);
  if (to != nullptr) while_stock_paused(to, [&] { to->add(group); });
  if (will_be_served && !was_served) wake(moved);
  return true;
}

/// A spinning stock executor lets go of a group only later, and then marks it as free even if
/// another has taken it. So it is paused for a move. Tactus's executors are not.
void Interpreter::while_stock_paused(Runner* runner, const std::function<void()>& work) {
  runner->is_stock() ? runner->while_paused(work) : work();
}

void Interpreter::place(Group& group, Runner* runner) {
  for (auto& [name, each] : groups_) {
    if (moves_with(each, group)) each.runner = runner;
  }
  for (auto& entity : entities_) entity->had_listener |= entity->group.runner != nullptr;
}

/// Notes that an executor begins to serve these.
void Interpreter::wake(const Entities& entities) {
  for (Entity* entity : entities) {
    if (entity->has_backlog) add_load(entity->channel, unknown_load);
  }
}

/// A node's entities go with it. A group's stay, but for those whose options would keep it alive.
bool Interpreter::drop(const std::string& name) {
  if (Entity* entity = entity_named(name)) {
    if (!give_up({entity})) return false;
    entity->release();
    return true;
  }
  Group* group = group_named(name);
  if (group == nullptr) return false;
  const auto is_dropped = [&](const Group& each) { return &each == group || each.parent == group; };
  std::function<void()> release = [&] {
    if (group->parent == nullptr) context_.stop_simulating(group->node->get_clock());
    for (auto& entity : entities_) {
      const bool holds_group = entity->kind == "subscription" || entity->kind == "qos-events";
      if (is_dropped(entity->group) && (holds_group || group->parent == nullptr)) entity->release();
    }
    for (auto& [other_name, each] : groups_) {
      if (!is_dropped(each)) continue;
      each.handle.reset();
      each.node.reset();
    }
  };
  // A stock executor waits on the guard conditions of nodes and groups without holding them.
  for (auto& [other_name, each] : groups_) {
    if (!is_dropped(each) || each.runner == nullptr || !each.runner->is_stock()) continue;
    leave_callback();
    release = [runner = each.runner, inner = release] {
      runner->while_paused([&] {
        inner();
        runner->clear_wait_set();
      });
    };
  }
  if (!give_up(entities_where([&](const Entity& each) { return is_dropped(each.group); }))) {
    return false;
  }
  release();
  return true;
}

bool Interpreter::control(Runner& runner, const Step& step) {
  const std::string& verb = step.verb;
  const bool needs_running = verb == "stop" || verb == "restart";
  if (verb != "renew" && runner.is_running != needs_running) return false;
  leave_callback();
  if (verb == "start") {
    wake(served_by(runner));
    runner.start(step);
  } else if (verb == "restart") {
    runner.while_paused([] {});
  } else if (verb == "spin") {
    spin_to_checkpoint(runner, step, [&](auto& done) { return runner.spin_briefly(step, done); });
  } else {
    if (runner.is_running) settle(served_by(runner));
    runner.stop();
  }
  if (verb == "renew") {  // The executor is destroyed with its nodes and groups still in it.
    for (auto& [name, group] : groups_) {
      if (group.runner == &runner) group.runner = nullptr;
    }
    runners_.erase(step.names[0]);
  }
  return true;
}

bool Interpreter::spin_node(const Step& step) {
  Group* group = group_named(step.names[0]);
  if (group == nullptr || group->parent != nullptr || group->runner != nullptr) return false;
  // For the free functions, an executor that has nothing stands for the ones that they make.
  Runner* runner = runner_named(step.names[1] == "none" ? "free" : step.names[1]);
  // The stock EventsExecutor loses the events that it has queued when the node leaves.
  if (runner->is_running || runner->is_stock_events()) return false;
  leave_callback();
  Step call = step;
  if (is_reference_) call.options = {"all"};
  place(*group, runner);
  spin_to_checkpoint(*runner, step, [&](auto& done) {
    return runner->spin_node_briefly(call, group->node, done);
  });
  place(*group, nullptr);
  return true;
}

/// Repeats the spin call as often as it takes. But one `spin_all` that does not throw has to be
/// enough, unless it depends on a thread or on real time.
void Interpreter::spin_to_checkpoint(Runner& runner, const Step& step, const Spin& spin) {
  const auto is_running = [](const auto& each) { return each.second->is_running; };
  const bool one_is_enough = !is_reference_ && step.options == std::vector<std::string>{"all"} &&
                             std::ranges::none_of(runners_, is_running) &&
                             std::ranges::none_of(served_by(runner), &Entity::is_counting_down);
  bool has_returned = false;
  runner.is_running = true;
  checkpoint([&](auto& done) {
    if (has_returned && one_is_enough) {
      const Records& expected = reference_.checkpoints.at(checkpoints_ - 1);
      throw Difference("spin_all left work undone\n" +
                       describe_difference(expected, context_.log.records()));
    }
    return has_returned = spin(done);
  });
  runner.is_running = false;
}

}  // namespace differential
