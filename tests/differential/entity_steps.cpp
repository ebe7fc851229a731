// The steps that make and use entities. Each returns false if it is skipped.
//
// The stock EventsExecutor hears of each event once, through the listener. So while it has an
// entity, that gets no user's listener, no new filter and no exception.

#include "interpreter.hpp"

namespace differential {

bool Interpreter::make_entity(const Step& step) {
  static const std::map<std::string, std::unique_ptr<Entity> (*)(const Entity::Plan&)> makers = {
      {"subscription", make_subscription},
      {"service", make_service},
      {"client", make_client},
      {"timer", make_timer},
      {"action-server", make_action_server},
      {"action-client", make_action_client},
      {"qos-events", make_qos_events},
      {"waitable", make_waitable}};
  Group* group = group_named(step.names[1]);
  if (group == nullptr || (is_in_stock_events(*group) && !suits_stock_events(step))) return false;
  Entity* server = nullptr;
  if (step.names.size() == 3) {
    server = entity_named(step.names[2]);
    const char* wanted = step.verb == "client" ? "service" : "action-server";
    if (server == nullptr || server->kind != wanted) return false;
  }
  Entity& entity =
      *entities_.emplace_back(makers.at(step.verb)({context_, step, *group, server, next_value_}));
  rcl_reset_error();  // The search for a type support leaves one behind, which rcl would print.
  entity.had_listener = group->runner != nullptr;
  if (step.has("transient-local") || step.has("wall")) {
    entity.load = unknown_load;
    entity.has_backlog = true;
  }
  return true;
}

bool Interpreter::feed(Entity& entity, const Step& step) {
  const Entities peers = on_channel(entity.channel);
  Entity* sender = &entity;
  if (entity.kind == "service" || entity.kind == "action-server") {
    const auto client = std::ranges::find(peers, &entity, &Entity::server);
    if (client == peers.end()) return false;
    sender = *client;
  }
  // How long a dropped server goes on answering is open.
  if (sender->server != nullptr && sender->server->is_gone) return false;
  // rclcpp_action calls back under the mutex that sending a goal needs.
  if (sender == host_ && sender->kind == "action-client") leave_callback();

  // Calls of a timer merge, and so do QoS events; messages overwrite those that wait.
  const bool merges = entity.kind == "timer" || entity.kind == "qos-events";
  int count = merges ? 1 : step.number("count", 1);
  for (Entity* peer : peers) {
    if (is_served(*peer)) count = std::min(count, peer->depth);
  }
  const auto would_race = [&](Entity* peer) {
    return merges || peer->is_listening || (is_served(*peer) && peer->load + count > peer->depth);
  };
  if (std::ranges::any_of(peers, would_race)) settle(peers);

  for (Entity* peer : peers) {
    if (peer == sender || peer->server == nullptr) peer->latest_value = next_value_;
  }
  add_load(entity.channel, count);
  for (int i = 0; i < count; ++i) sender->feed(next_value_++, step);
  return true;
}

bool Interpreter::perform(Entity& entity, const Step& step) {
  if (entity.server != nullptr && entity.server->is_gone) return false;
  // No callback tells when a server has taken the request for a result.
  if (step.verb == "finish" && entity.server != nullptr &&
      !(is_served(entity) && is_served(*entity.server))) {
    return false;
  }
  if (step.verb == "filter" && is_in_stock_events(entity.group)) return false;
  const bool is_alone = entity.kind == "timer" || entity.kind == "subscription";
  settle(is_alone ? Entities{&entity} : on_channel(entity.channel));

  bool applies = false;
  const auto work = [&] { applies = entity.perform(next_value_, step); };
  // Fast DDS replaces the reader to change a filter, so nothing may take from it meanwhile.
  const bool holds_group =
      host_ != nullptr && &host_->group == &entity.group && !entity.group.is_reentrant;
  if (step.verb == "filter" && is_served(entity) && !holds_group) {
    leave_callback();
    entity.group.runner->while_paused(work);
  } else {
    work();
  }
  ++next_value_;
  if (applies) add_load(entity.channel, unknown_load);
  return applies;
}

bool Interpreter::listen(Entity& entity, bool on) {
  if (is_in_stock_events(entity.group)) return false;
  // Once a server's ready callback has been cleared, rclcpp_action aborts at the end of a goal.
  if (!on && entity.is_listening && entity.kind == "action-server") return false;
  settle(on_channel(entity.channel));
  // Fast DDS hands a QoS event that waits to the new listener, and the stock executor misses it.
  if (entity.kind == "qos-events" && entity.has_backlog) return false;
  // Fast DDS can deadlock if a listener is set while a request or reply arrives. A callback's
  // record comes before what it sends, so wait for the callbacks of the other end to return.
  for (Entity* peer : on_channel(entity.channel)) {
    if (!is_served(*peer) || (peer != entity.server && peer->server != &entity)) continue;
    leave_callback();
    peer->group.runner->while_paused([] {});
  }
  entity.latest_value = 0;
  entity.is_listener_compared = entity.is_listening = on;
  entity.had_listener = true;
  entity.listen(on);
  return true;
}

bool Interpreter::arm(Entity& entity, const Step& step) {
  if (is_in_stock_events(entity.group)) return false;
  leave_callback();
  if (armed_ != nullptr) settle(on_channel(armed_->channel));
  armed_ = &entity;
  context_.arm(&entity, step.options.empty() ? "callback" : step.options[0], next_value_);
  return feed(entity, {"feed", step.names, {step.has("pool-empty") ? "count=2" : "count=1"}});
}

bool Interpreter::shift_time(const Step& step) {
  settle(on_channel(simulated_time));
  add_load(simulated_time, 1);
  context_.shift_time(
      std::chrono::milliseconds(step.number("forward", 0) - step.number("back", 0)));
  return true;
}

void Interpreter::add_load(const std::string& channel, int load) {
  for (Entity* entity : on_channel(channel)) {
    entity->load = std::min(entity->load + load, unknown_load);
    entity->has_backlog = true;
  }
}

/// Prepares for dropping the entities, or their group. False if they have to stay.
bool Interpreter::give_up(const Entities& entities) {
  // The middleware waits a tenth of a second for each reply to a client that has gone.
  const auto has_unread_requests = [&](Entity* each) {
    const Entity* server = each->server;
    return server != nullptr && each->has_backlog && !server->is_gone && !is_served(*server) &&
           std::ranges::count(entities, server) == 0;
  };
  if (std::ranges::any_of(entities, has_unread_requests)) return false;
  for (Entity* entity : entities) {
    const bool affects_others =
        entity->server != nullptr || entity->kind == "service" || entity->kind == "action-server";
    if (affects_others) settle({entity});
  }
  for (Entity* entity : entities) {
    // A spinning executor may still hold it, and call it once more. One that does not spin may not.
    if (is_served(*entity) || is_in_stock_events(entity->group)) {
      entity->is_ignored = true;
      if (entity->load > 0) context_.log.forget(entity->name);
    }
    // rclcpp frees a listener before it stops the middleware from calling it.
    if (entity->is_listening) entity->listen(false);
    entity->is_gone = true;
  }
  return true;
}

}  // namespace differential
