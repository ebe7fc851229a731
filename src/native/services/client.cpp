#include <map>
#include <tactus/node.hpp>

#include "core/locked_source.hpp"
#include "native/executor/membership.hpp"
#include "native/services/call.hpp"

namespace tactus::detail {
namespace {

// Nothing tells of a server that appears in another process.
constexpr Duration discovery_interval = std::chrono::milliseconds(5);

/// A client's calls that have a done-callback.
class PendingCalls final : public LockedSource, public CallListener {
public:
  PendingCalls(const Node& node, std::shared_ptr<Channel> its_channel)
      : LockedSource(
            describe({CallbackKind::client, node.get_fully_qualified_name(), its_channel->name},
                     UINT32_MAX),
            &service_state().mutex),
        channel(std::move(its_channel)) {}

  ~PendingCalls() override {
    const os::Guard guard(service_state().mutex);
    for (const auto& entry : open_) std::erase(entry.second.call->listeners, this);
  }

  void expect(const std::shared_ptr<Call>& call, DoneHandler done) {
    const os::Guard guard(service_state().mutex);
    open_.emplace(Key{call->limit, call.get()}, Expected{call, std::move(done)});
    call->listeners.push_back(this);
    if (call->limit != never) arm();
  }

  void call_ended(Call& call) override {
    ended_.push_back(std::move(open_.extract({call.limit, &call}).mapped()));
    if (call.limit != never) arm();
    if (sink_ != nullptr) sink_->release(1);
  }

  void report_backlog() override {
    if (!ended_.empty()) sink_->release(ended_.size());
    if (first_limit() != never) arm();
  }

  bool run() override {
    Expected next;
    {
      const os::Guard guard(service_state().mutex);
      end_overdue_calls();
      if (ended_.empty()) return false;
      next = std::move(ended_.front());
      ended_.pop_front();
    }
    next.done(std::move(next.call));
    return true;
  }

  const std::shared_ptr<Channel> channel;
  std::unique_ptr<ClientLink> link;

private:
  using Key = std::pair<TimePoint, const Call*>;
  struct Expected {
    std::shared_ptr<Call> call;
    DoneHandler done;
  };

  [[nodiscard]] TimePoint first_limit() const {
    return open_.empty() ? never : open_.begin()->first.first;
  }
  void arm() {
    if (sink_ != nullptr) sink_->arm(first_limit(), 0);
  }
  void end_overdue_calls() {
    while (first_limit() != never) {
      // A call that ends leaves `open_`.
      if (!open_.begin()->second.call->has_ended()) return arm();
    }
  }

  std::map<Key, Expected> open_;
  std::deque<Expected> ended_;
};

/// Returns false if the server is in this process, or nowhere.
bool send_outside(const std::shared_ptr<Call>& call, ClientLink& link) {
  os::Lock lock(service_state().mutex);
  if (call->channel->server != nullptr) return false;
  lock.unlock();
  if (!link.has_server()) return false;
  lock.lock();
  if (call->has_ended()) return true;
  call->state = Call::State::deferred;
  lock.unlock();
  link.send(call);
  return true;
}

}  // namespace

ClientBase::ClientBase(Node& node, const std::string& name, const ServiceType& type,
                       const std::shared_ptr<CallbackGroup>& group)
    : Entity(Membership::group_for(node, group),
             std::make_shared<PendingCalls>(node, Channel::named(node, name, type))) {
  if (NodeLink* link = Membership::link_of(node))
    inside<PendingCalls>().link = link->client(name, type);
}

const std::string& ClientBase::get_service_name() const noexcept {
  return inside<PendingCalls>().channel->name;
}

bool ClientBase::service_is_ready() const { return wait_for_service(Duration::zero()); }

bool ClientBase::wait_for_service(Duration timeout) const {
  const Channel& channel = *inside<PendingCalls>().channel;
  const ClientLink* link = inside<PendingCalls>().link.get();
  const TimePoint limit = os::after(os::now(), timeout);
  for (;;) {
    if (link != nullptr && link->has_server()) return true;
    os::Lock lock(service_state().mutex);
    if (channel.server != nullptr) return true;
    const TimePoint now = os::now();
    if (now >= limit || !ok() || Simulation::active() != nullptr) return false;
    service_state().changed.wait(lock, link ? std::min(limit, now + discovery_interval) : limit);
  }
}

std::shared_ptr<Call> ClientBase::send(std::shared_ptr<void> request, Duration timeout,
                                       DoneHandler done) {
  auto& calls = inside<PendingCalls>();
  auto call = std::make_shared<Call>(Call{calls.channel, std::move(request), time_in(timeout)});
  if (done) calls.expect(call, std::move(done));
  if (calls.link != nullptr && send_outside(call, *calls.link)) return call;
  at_callback_time([call] {
    const os::Guard guard(service_state().mutex);
    call->channel->accept(call);
  });
  return call;
}

Message ClientBase::send_and_wait(std::shared_ptr<void> request, Duration timeout) {
  const std::shared_ptr<Call> call = send(std::move(request), timeout, nullptr);
  try {
    return await_response(*call);
  } catch (...) {
    const os::Guard guard(service_state().mutex);
    call->fail("it was withdrawn");
    throw;
  }
}

}  // namespace tactus::detail
