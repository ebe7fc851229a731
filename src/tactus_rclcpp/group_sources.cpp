#include "tactus_rclcpp/group_sources.hpp"

#include <rclcpp/experimental/subscription_intra_process_base.hpp>

#include "tactus_rclcpp/qos_events.hpp"
#include "tactus_rclcpp/user_queue.hpp"

namespace tactus_rclcpp::detail {
namespace {

using enum ExecutorEventType;

void append(std::vector<SourcePtr>& to, const std::vector<SourcePtr>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

std::vector<SourcePtr> through(UserQueue* queue, SourcePtr source, const void* key,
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
  std::vector<rclcpp::Waitable::SharedPtr> waitables;
};

}  // namespace

GroupSources::GroupSources(tactus::detail::Roster& roster, UserQueue* queue, Home home,
                           const rclcpp::CallbackGroup::SharedPtr& group)
    : id(id_of(group)), roster_(roster), queue_(queue), home_(std::move(home)) {}

void GroupSources::update(const rclcpp::CallbackGroup& group, Pins& pins) {
  const auto entities = std::make_shared<Entities>(group);
  pins.push_back(entities);
  for (auto& [entity, entry] : entries_) entry.is_listed = false;

  std::vector<SourcePtr> fresh;
  std::vector<QosEvents::Handler> handlers;
  const auto visit_handler = [&](QosEvents::Handler it) {
    if (entries_.contains(it.handler) || QosEvents::needs_wait_set(it)) {
      visit(it.handler, fresh);
    } else {
      handlers.push_back(std::move(it));
    }
  };
  for (const auto& timer : entities->timers) visit(timer, fresh);
  for (const auto& subscription : entities->subscriptions) {
    visit(subscription, fresh);
    for (const auto& [type, handler] : subscription->get_event_handlers()) {
      visit_handler({subscription, handler});
    }
  }
  for (const auto& service : entities->services) visit(service, fresh);
  for (const auto& client : entities->clients) visit(client, fresh);
  waitables_.clear();
  for (const auto& waitable : entities->waitables) {
    if (auto handler = std::dynamic_pointer_cast<rclcpp::EventHandlerBase>(waitable)) {
      visit_handler({nullptr, std::move(handler)});
    } else if (!dynamic_cast<rclcpp::experimental::SubscriptionIntraProcessBase*>(waitable.get())) {
      visit(waitable, fresh);
      waitables_.push_back(waitable);
    }
  }
  if (!handlers.empty() && qos_events_ == nullptr) {
    fresh.push_back(qos_events_ = std::make_shared<QosEvents>(home_));
  }

  static_cast<void>(detach_unlisted(pins));
  roster_.attach(id, fresh);
  if (!handlers.empty()) qos_events_->adopt(handlers);
}

void GroupSources::drop_removed_waitables(const rclcpp::CallbackGroup& group, Pins& pins) {
  const auto entities = std::make_shared<Entities>(group);
  pins.push_back(entities);
  for (const auto& waitable : waitables_) entries_.at(waitable).is_listed = false;
  for (const auto& waitable : entities->waitables) {
    if (const auto entry = entries_.find(waitable); entry != entries_.end()) {
      entry->second.is_listed = true;
    }
  }
  std::erase_if(waitables_, [&](const auto& it) { return !entries_.at(it).is_listed; });
  static_cast<void>(detach_unlisted(pins));
}

template <class Entity>
void GroupSources::visit(const std::shared_ptr<Entity>& entity, std::vector<SourcePtr>& fresh) {
  auto entry = entries_.find(entity);
  if (entry == entries_.end()) {
    entry = entries_.emplace(entity, Entry{adapt(entity)}).first;
    append(fresh, entry->second.sources);
  }
  entry->second.is_listed = true;
}

std::vector<SourcePtr> GroupSources::adapt(const rclcpp::SubscriptionBase::SharedPtr& it) const {
  const SourcePtr remote = source_of(it, home_);
  auto sources = through(queue_, remote, it->get_subscription_handle().get(), SUBSCRIPTION_EVENT);
  if (const auto buffer = it->get_intra_process_waitable()) {
    append(sources, through(queue_, intra_process_source(buffer, remote->traits), buffer.get(),
                            WAITABLE_EVENT));
  }
  return sources;
}

std::vector<SourcePtr> GroupSources::adapt(const rclcpp::ServiceBase::SharedPtr& it) const {
  return through(queue_, source_of(it, home_), it->get_service_handle().get(), SERVICE_EVENT);
}

std::vector<SourcePtr> GroupSources::adapt(const rclcpp::ClientBase::SharedPtr& it) const {
  return through(queue_, source_of(it, home_), it->get_client_handle().get(), CLIENT_EVENT);
}

std::vector<SourcePtr> GroupSources::adapt(const rclcpp::TimerBase::SharedPtr& it) const {
  return through(queue_, source_of(it, home_), it.get(), TIMER_EVENT);
}

std::vector<SourcePtr> GroupSources::adapt(const rclcpp::Waitable::SharedPtr& it) const {
  const auto [announced, silent] = sources_of(it, home_);
  auto sources = through(queue_, announced, it.get(), WAITABLE_EVENT);
  if (silent != nullptr) sources.push_back(silent);
  return sources;
}

std::vector<SourcePtr> GroupSources::adapt(
    const std::shared_ptr<rclcpp::EventHandlerBase>& it) const {
  return {fallback_source(it, QosEvents::traits_in(home_), home_)};
}

Departure GroupSources::detach_unlisted(Pins& pins) {
  std::vector<SourcePtr> leaving;
  std::erase_if(entries_, [&](const auto& item) {
    const auto& [entity, entry] = item;
    if (entry.is_listed) return false;
    pins.push_back(entity.lock());
    append(leaving, entry.sources);
    return true;
  });
  return leaving.empty() ? Departure{} : roster_.detach(leaving);
}

Departure GroupSources::detach_all(Pins& pins) {
  for (auto& [entity, entry] : entries_) entry.is_listed = false;
  Departure departure = detach_unlisted(pins);
  if (const SourcePtr events = std::move(qos_events_))
    departure.merge(roster_.detach({&events, 1}));
  return departure;
}

std::vector<std::pair<std::weak_ptr<const void>, std::string>> GroupSources::list() const {
  std::vector<std::pair<std::weak_ptr<const void>, std::string>> callbacks;
  for (const auto& [entity, entry] : entries_) {
    const auto is_users = [](const SourcePtr& source) {
      return source->traits.turn == tactus::detail::Turn::by_order;
    };
    const auto source = std::ranges::find_if(entry.sources, is_users);
    if (!entity.expired()) callbacks.emplace_back(entity, to_string(*(*source)->traits.info));
  }
  return callbacks;
}

}  // namespace tactus_rclcpp::detail
