#include "tactus_rclcpp/group_sources.hpp"

#include <rclcpp/experimental/subscription_intra_process_base.hpp>

#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

void append(std::vector<SourcePtr>& to, const std::vector<SourcePtr>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

/// A group's entities, copied out from under its lock.
struct Entities {
  Entities() = default;
  explicit Entities(const rclcpp::CallbackGroup& group) {
    const auto into = [](auto& list) { return [&list](const auto& it) { list.push_back(it); }; };
    group.collect_all_ptrs(into(subscriptions), into(services), into(clients), into(timers),
                           into(waitables));
  }
  [[nodiscard]] std::size_t size() const {
    return subscriptions.size() + services.size() + clients.size() + timers.size() +
           waitables.size();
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
                          NewEntities found) {
  const auto entities = std::make_shared<Entities>(group);
  keep_alive.push_back(entities);
  ++updates_;
  if (entries_.empty()) {
    entries_.reserve(entities->size());
    found.handlers.reserve(entities->waitables.size());
    found.on_standby.reserve(entities->subscriptions.size() + entities->services.size());
  }

  std::vector<const WaitablePtr*> new_waitables;
  new_waitables.reserve(entities->waitables.size());
  for (const auto& waitable : entities->waitables) {
    if (mark_listed(waitable) == nullptr) new_waitables.push_back(&waitable);
  }
  for (const auto& timer : entities->timers) visit(timer, found);
  for (const auto& subscription : entities->subscriptions) {
    // Only here does it show which subscription a new handler belongs to.
    if (!visit_endpoint(subscription, found) && new_waitables.empty()) continue;
    for (const auto& [type, handler] : subscription->get_event_handlers()) {
      if (mark_listed(handler) == nullptr) visit_handler({subscription, handler}, found);
    }
  }
  for (const auto& service : entities->services) visit_endpoint(service, found);
  for (const auto& client : entities->clients) visit(client, found);
  for (const WaitablePtr* waitable : new_waitables) visit_waitable(*waitable, found);
  if (!found.on_standby.empty() && has_work_on_standby(found)) {
    for (const auto& subscription : entities->subscriptions) visit_endpoint(subscription, found);
    for (const auto& service : entities->services) visit_endpoint(service, found);
  }

  // A review must not wait. Later removers find these jobs in the table of the process.
  std::ignore = detach_unlisted(keep_alive);
  FirstError& errors = found.errors;
  const bool has_attached = errors.attempt([&] { attach(found.entries); });
  errors.attempt([&] { serve_qos_events(found); });
  // Attach one by one, so that all go in but the entity that throws.
  if (!has_attached) errors.attempt([&] { update(group, keep_alive, {.one_by_one = true}); });
  errors.rethrow();
}

bool GroupSources::has_work_on_standby(NewEntities& found) const {
  found.errors.attempt([&] { Standby::look_for_work(found.on_standby, *node_info_.poller); });
  return std::ranges::any_of(found.on_standby, &Standby::needs_source);
}

void GroupSources::add_services_and_clients(const rclcpp::CallbackGroup& group,
                                            KeepAlive& keep_alive) {
  const auto entities = std::make_shared<Entities>();
  keep_alive.push_back(entities);
  const auto into = [](auto& list) {
    return [&list](const auto& it) { return list.push_back(it), false; };
  };
  group.find_service_ptrs_if(into(entities->services));
  group.find_client_ptrs_if(into(entities->clients));
  NewEntities found;
  for (const auto& service : entities->services) visit_endpoint(service, found);
  for (const auto& client : entities->clients) visit(client, found);
  attach(found.entries);
}

// Notes that the entity is still in the group. Returns null if it is new.
template <class Entity>
GroupSources::Entry* GroupSources::mark_listed(const std::shared_ptr<Entity>& entity) {
  const auto known = entries_.find(entity);
  if (known == entries_.end()) return nullptr;
  Entry& entry = known->second;
  entry.listed_by = updates_;
  // A waitable may have been in another group meanwhile, whose source has taken its listeners.
  if (const auto waitable = entry.waitable.lock()) node_info_.poller->request(*waitable, forever);
  return &entry;
}

auto GroupSources::add_entry(EntityKey entity, Entry entry) -> Entries::value_type& {
  entry.listed_by = updates_;
  return *entries_.emplace(std::move(entity), std::move(entry)).first;
}

template <class Entity>
void GroupSources::visit(const std::shared_ptr<Entity>& entity, NewEntities& found) {
  if (mark_listed(entity) == nullptr) add_sources(entity, node_info_, found);
}

// For subscriptions and services, which can be on standby. Returns whether the entity is new.
template <class Entity>
bool GroupSources::visit_endpoint(const std::shared_ptr<Entity>& entity, NewEntities& found) {
  if (Entry* entry = mark_listed(entity)) {
    if (entry->standby == nullptr || (has_standby_ && !entry->standby->needs_source()))
      return false;
    if constexpr (std::is_same_v<Entity, rclcpp::SubscriptionBase>)
      entry->standby->hand_over(*entity);
    NodeInfo node = node_info_;
    node.creation = entry->standby->creation;
    entries_.erase(entity);
    add_sources(entity, node, found);
    return false;
  }
  if (auto standby = found.standby != nullptr ? Standby::of(entity, *found.standby) : nullptr) {
    has_standby_ = true;
    found.on_standby.push_back(standby.get());
    Entry& entry = add_entry(entity, {{}, std::move(standby)}).second;
    if constexpr (std::is_same_v<Entity, rclcpp::SubscriptionBase>) {
      entry.buffer = entity->get_intra_process_waitable();
    }
  } else {
    add_sources(entity, node_info_, found);
  }
  return true;
}

void GroupSources::visit_handler(QosEvents::Handler it, NewEntities& found) {
  const bool has_subscription = it.subscription != nullptr;
  if (QosEvents::needs_wait_set(it)) {
    add_sources(it.handler, node_info_, found);
    if (Entry* entry = mark_listed(it.handler)) entry->stays_until_destroyed = has_subscription;
  } else {
    add_entry(it.handler, {}).second.stays_until_destroyed = has_subscription;
    found.handlers.push_back(std::move(it));
  }
}

void GroupSources::visit_waitable(const WaitablePtr& waitable, NewEntities& found) {
  if (mark_listed(waitable) != nullptr) return;
  if (auto handler = std::dynamic_pointer_cast<rclcpp::EventHandlerBase>(waitable)) {
    visit_handler({nullptr, std::move(handler)}, found);
  } else if (dynamic_cast<rclcpp::experimental::SubscriptionIntraProcessBase*>(waitable.get())) {
    add_entry(waitable, {});
  } else {
    add_sources(waitable, node_info_, found);
  }
}

template <class Entity>
void GroupSources::add_sources(const std::shared_ptr<Entity>& entity, const NodeInfo& node,
                               NewEntities& found) {
  found.errors.attempt([&] {
    auto* entry = &add_entry(entity, {make_sources(entity, node, queue_)});
    found.one_by_one ? attach({entry}) : found.entries.push_back(entry);
  });
}

// Attaches the entries together, so that a worker finds them in their order. If that fails, none
// stays in `entries_`.
void GroupSources::attach(const std::vector<Entries::value_type*>& found) {
  try {
    std::vector<SourcePtr> sources;
    for (const auto* entry : found) append(sources, entry->second.sources);
    job_table_.attach(id, sources);
  } catch (...) {
    for (const auto* entry : found) entries_.erase(EntityKey(entry->first));
    throw;
  }
}

// The source of QoS events is on standby only until the next update. An event of its own asks for
// an update as any change does, so an update cannot tell whether there has been one.
void GroupSources::serve_qos_events(NewEntities& found) {
  try {
    if (!found.handlers.empty() && qos_events_ == nullptr) {
      qos_events_ = std::make_shared<QosEvents>(node_info_);
    }
    if (qos_events_ == nullptr) return;
    if (!found.on_standby.empty()) {
      qos_events_->stand_by(&found.standby->changes);
    } else if (!has_qos_job_) {
      const SourcePtr source = qos_events_;
      job_table_.attach(id, {&source, 1});
      has_qos_job_ = true;
    }
    qos_events_->adopt(found.handlers);
  } catch (...) {
    for (const QosEvents::Handler& it : found.handlers) entries_.erase(it.handler);
    throw;
  }
}

PendingRemovals GroupSources::detach_unlisted(KeepAlive& keep_alive) {
  std::vector<SourcePtr> leaving;
  std::erase_if(entries_, [&](const auto& item) {
    const auto& [entity, entry] = item;
    if (entry.listed_by == updates_) return false;
    if (entry.stays_until_destroyed && !entity.owner.expired()) return false;
    if (!entry.sources.empty()) keep_alive.push_back(entity.owner.lock());
    if (auto buffer = entry.buffer.lock()) keep_alive.push_back(std::move(buffer));
    append(leaving, entry.sources);
    return true;
  });
  return leaving.empty() ? PendingRemovals{} : job_table_.detach(leaving);
}

PendingRemovals GroupSources::detach_all(KeepAlive& keep_alive) {
  ++updates_;
  for (auto& [entity, entry] : entries_) entry.stays_until_destroyed = false;
  PendingRemovals removals = detach_unlisted(keep_alive);
  if (qos_events_ == nullptr) return removals;
  qos_events_->stand_by(nullptr);
  const SourcePtr events = std::move(qos_events_);
  if (std::exchange(has_qos_job_, false)) removals.merge(job_table_.detach({&events, 1}));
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
