#include "tactus_rclcpp/group_sources.hpp"

#include <rclcpp/experimental/subscription_intra_process_base.hpp>
#include <set>

#include "tactus_rclcpp/rclcpp_compat.hpp"
#include "tactus_rclcpp/user_queue.hpp"

namespace tactus_rclcpp::detail {
namespace {

using enum ExecutorEventType;

void append(std::vector<SourcePtr>& to, const std::vector<SourcePtr>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

// What to attach for `source`: itself, or what leads its events through the user's queue.
std::vector<SourcePtr> via_queue(UserQueue* queue, SourcePtr source, const void* key,
                                 ExecutorEventType type) {
  if (source == nullptr) return {};
  if (queue == nullptr) return {std::move(source)};
  return queue->divert(std::move(source), key, type);
}

/// A group's entities, copied out from under its lock.
struct Entities {
  explicit Entities(const rclcpp::CallbackGroup& group) {
    const auto into = [](auto& list) { return [&list](const auto& it) { list.push_back(it); }; };
    group.collect_all_ptrs(into(subscriptions), into(services), into(clients), into(timers),
                           into(waitables));
  }

  std::vector<rclcpp::SubscriptionBase::SharedPtr> subscriptions;
  std::vector<rclcpp::ServiceBase::SharedPtr> services;
  std::vector<rclcpp::ClientBase::SharedPtr> clients;
  std::vector<rclcpp::TimerBase::SharedPtr> timers;
  std::vector<WaitablePtr> waitables;
};

}  // namespace

bool NodeInfo::has(const std::weak_ptr<rclcpp::Waitable>& waitable) const {
  if (!group) return true;
  const auto alive = group->lock();
  return alive != nullptr && compat::Group::has(*alive, waitable);
}

GroupSources::GroupSources(JobTable& job_table, UserQueue* queue, NodeInfo node_info,
                           const GroupPtr& group)
    : id(id_of(group)), job_table_(job_table), queue_(queue), node_info_(std::move(node_info)) {}

void GroupSources::update(const rclcpp::CallbackGroup& group, KeepAlive& keep_alive,
                          bool one_by_one) {
  const auto entities = std::make_shared<Entities>(group);
  keep_alive.push_back(entities);
  for (auto& [entity, entry] : entries_) entry.is_listed = false;

  NewEntities found{.one_by_one = one_by_one};
  FirstError& errors = found.errors;
  std::vector<QosEvents::Handler> handlers;
  const auto visit_handler = [&](QosEvents::Handler it) {
    if (mark_listed(it.handler)) return;
    if (QosEvents::needs_wait_set(it)) return visit(it.handler, found);
    handlers.push_back(std::move(it));
  };
  std::set<const void*> of_subscriptions;
  for (const auto& timer : entities->timers) visit(timer, found);
  for (const auto& subscription : entities->subscriptions) {
    visit(subscription, found);
    for (const auto& [type, handler] : subscription->get_event_handlers()) {
      if (!entries_.contains(handler)) of_subscriptions.insert(handler.get());
      visit_handler({subscription, handler});
    }
  }
  for (const auto& service : entities->services) visit(service, found);
  for (const auto& client : entities->clients) visit(client, found);
  for (const auto& waitable : entities->waitables) {
    if (auto handler = std::dynamic_pointer_cast<rclcpp::EventHandlerBase>(waitable)) {
      if (!of_subscriptions.contains(handler.get())) visit_handler({nullptr, std::move(handler)});
    } else if (!dynamic_cast<rclcpp::experimental::SubscriptionIntraProcessBase*>(waitable.get())) {
      visit(waitable, found);
    }
  }

  // A review must not wait. Later removers find these jobs in the table of the process.
  std::ignore = detach_unlisted(keep_alive);
  if (!errors.attempt([&] { attach(found.entries); })) {
    // Attach one by one, so that all go in but the entity that throws.
    errors.attempt([&] { update(group, keep_alive, true); });
    errors.rethrow();
  }
  if (!handlers.empty()) errors.attempt([&] { serve_qos_events(handlers); });
  errors.rethrow();
}

void GroupSources::add_services_and_clients(const rclcpp::CallbackGroup& group,
                                            KeepAlive& keep_alive) {
  const auto entities = std::make_shared<Entities>(group);
  keep_alive.push_back(entities);
  NewEntities found;
  for (const auto& service : entities->services) visit(service, found);
  for (const auto& client : entities->clients) visit(client, found);
  attach(found.entries);
}

// Notes that the entity is still in the group. Returns false if it is new.
bool GroupSources::mark_listed(const EntityKey& entity) {
  const auto entry = entries_.find(entity);
  if (entry == entries_.end()) return false;
  entry->second.is_listed = true;
  // A waitable may have been in another group meanwhile, whose source has taken its listeners.
  if (const auto waitable = entry->second.waitable.lock()) {
    node_info_.poller->request(*waitable, forever);
  }
  return true;
}

template <class Entity>
void GroupSources::visit(const std::shared_ptr<Entity>& entity, NewEntities& found) {
  if (mark_listed(entity)) return;
  found.errors.attempt([&] {
    const auto entry = entries_.emplace(entity, make_entry(entity)).first;
    found.one_by_one ? attach({entry}) : found.entries.push_back(entry);
  });
}

// Attaches the entries together, so that a worker finds them in their order. If that fails, none
// stays in `entries_`.
void GroupSources::attach(const std::vector<Entries::iterator>& found) {
  try {
    std::vector<SourcePtr> sources;
    for (const auto& entry : found) append(sources, entry->second.sources);
    job_table_.attach(id, sources);
  } catch (...) {
    for (const auto& entry : found) entries_.erase(entry);
    throw;
  }
}

void GroupSources::serve_qos_events(const std::vector<QosEvents::Handler>& handlers) {
  if (qos_events_ == nullptr) {
    const auto made = std::make_shared<QosEvents>(node_info_);
    const SourcePtr source = made;
    job_table_.attach(id, {&source, 1});
    qos_events_ = made;
  }
  qos_events_->adopt(handlers);
  for (const QosEvents::Handler& it : handlers) entries_[it.handler];
}

GroupSources::Entry GroupSources::make_entry(const rclcpp::SubscriptionBase::SharedPtr& it) const {
  const SourcePtr remote = source_of(it, node_info_);
  auto sources = via_queue(queue_, remote, it->get_subscription_handle().get(), SUBSCRIPTION_EVENT);
  const auto buffer = it->get_intra_process_waitable();
  if (buffer != nullptr) {
    append(sources, via_queue(queue_, intra_process_source(buffer, remote->traits), buffer.get(),
                              WAITABLE_EVENT));
  }
  return {.sources = sources, .buffer = buffer};
}

GroupSources::Entry GroupSources::make_entry(const rclcpp::ServiceBase::SharedPtr& it) const {
  return {
      via_queue(queue_, source_of(it, node_info_), it->get_service_handle().get(), SERVICE_EVENT)};
}

GroupSources::Entry GroupSources::make_entry(const rclcpp::ClientBase::SharedPtr& it) const {
  return {
      via_queue(queue_, source_of(it, node_info_), it->get_client_handle().get(), CLIENT_EVENT)};
}

GroupSources::Entry GroupSources::make_entry(const rclcpp::TimerBase::SharedPtr& it) const {
  return {via_queue(queue_, source_of(it, node_info_), it.get(), TIMER_EVENT)};
}

GroupSources::Entry GroupSources::make_entry(const WaitablePtr& it) const {
  const auto [announced, silent] = sources_of(it, node_info_);
  auto sources = via_queue(queue_, announced, it.get(), WAITABLE_EVENT);
  if (silent != nullptr) sources.push_back(silent);
  return {sources, std::dynamic_pointer_cast<Pollable>(announced != nullptr ? announced : silent)};
}

GroupSources::Entry GroupSources::make_entry(
    const std::shared_ptr<rclcpp::EventHandlerBase>& it) const {
  return {{wait_set_source(it, QosEvents::traits_in(node_info_), node_info_)}};
}

PendingRemovals GroupSources::detach_unlisted(KeepAlive& keep_alive) {
  std::vector<SourcePtr> leaving;
  std::erase_if(entries_, [&](const auto& item) {
    const auto& [entity, entry] = item;
    if (entry.is_listed) return false;
    keep_alive.push_back(entity.owner.lock());
    keep_alive.push_back(entry.buffer.lock());
    append(leaving, entry.sources);
    return true;
  });
  return leaving.empty() ? PendingRemovals{} : job_table_.detach(leaving);
}

PendingRemovals GroupSources::detach_all(KeepAlive& keep_alive) {
  for (auto& [entity, entry] : entries_) entry.is_listed = false;
  PendingRemovals removals = detach_unlisted(keep_alive);
  if (const SourcePtr events = std::move(qos_events_))
    removals.merge(job_table_.detach({&events, 1}));
  return removals;
}

std::vector<std::pair<std::weak_ptr<const void>, std::string>> GroupSources::list() const {
  std::vector<std::pair<std::weak_ptr<const void>, std::string>> callbacks;
  for (const auto& [entity, entry] : entries_) {
    const auto is_users = [](const SourcePtr& source) { return !source->traits.is_internal(); };
    const auto source = std::ranges::find_if(entry.sources, is_users);
    if (source == entry.sources.end() || entity.owner.expired()) continue;
    callbacks.emplace_back(entity.owner, to_string(*(*source)->traits.info));
  }
  return callbacks;
}

}  // namespace tactus_rclcpp::detail
