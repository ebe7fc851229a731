#include "native/services/call.hpp"

#include <fmt/format.h>

#include "dispatch/simulation.hpp"
#include "native/context.hpp"
#include "native/directory.hpp"
#include "native/executor/membership.hpp"
#include "native/topics/topic.hpp"

namespace tactus::detail {

ServiceState& service_state() {
  struct WithShutdownHook : ServiceState {
    ShutdownHook on_shutdown{[this] {
      const os::Guard guard(mutex);
      changed.notify_all();
    }};
  };
  return os::process_wide<WithShutdownHook>();
}

std::shared_ptr<Channel> Channel::named(const Node& node, const std::string& given,
                                        const ServiceType& type) {
  const NodeLink* link = Membership::link_of(node);
  const std::string name = link != nullptr ? link->resolve(given, true) : node.resolve(given);
  service_state();  // Its first use takes the context's lock, which must not be under another.
  auto channel = Directory<Channel>::find_or_make(name, type);
  if (*channel->type.id != *type.id) {
    throw std::invalid_argument(fmt::format("service '{}' is a {}, so it cannot also be a {}", name,
                                            name_of(*channel->type.id), name_of(*type.id)));
  }
  return channel;
}

Channel::~Channel() { Directory<Channel>::forget(name); }

void Channel::accept(const std::shared_ptr<Call>& call) {
  if (server == nullptr) return call->fail("it has no server; wait_for_service waits for one");
  if (requests.size() == most_requests) {
    return call->fail(fmt::format("its server already holds {} requests", most_requests));
  }
  requests.push_back(call);
  // Not `release_one`: the caller may be about to wait for this.
  if (sink != nullptr) sink->release(1);
}

JobLocation Channel::location() const { return sink != nullptr ? sink->location() : JobLocation{}; }

void Call::answer(Message& its_response) {
  if (has_ended()) return;
  response = std::move(its_response);
  end();
}

void Call::fail(const std::string& cause) {
  if (has_ended()) return;
  error = std::make_exception_ptr(
      ServiceError(fmt::format("the call of '{}' failed: {}", channel->name, cause)));
  end();
}

bool Call::has_ended() {
  if (state != State::ended && limit != never && quick_now() >= limit) {
    error = std::make_exception_ptr(
        ServiceTimeout(fmt::format("the call of '{}' timed out", channel->name)));
    end();
  }
  return state == State::ended;
}

void Call::end() {
  state = State::ended;
  for (CallListener* listener : std::exchange(listeners, {})) listener->call_ended(*this);
  service_state().changed.notify_all();
}

}  // namespace tactus::detail
