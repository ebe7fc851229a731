#include <tactus/node.hpp>

#include "native/executor/membership.hpp"
#include "native/services/call.hpp"

namespace tactus::detail {

class PendingReply {
public:
  explicit PendingReply(std::shared_ptr<Call> its_call) : call(std::move(its_call)) {}
  ~PendingReply() {
    if (!is_sent) fail("its server dropped the reply");
  }
  PendingReply(const PendingReply&) = delete;

  void fail(std::string cause) {
    at_callback_time([failed = call, cause = std::move(cause)] {
      const os::Guard guard(service_state().mutex);
      failed->fail(cause);
    });
  }

  const std::shared_ptr<Call> call;
  std::atomic<bool> is_sent{false};
};

void send_reply(PendingReply& pending, Message response) {
  if (pending.is_sent.exchange(true)) {
    throw std::logic_error("a call of '" + pending.call->channel->name + "' was answered twice");
  }
  if (pending.call->respond) pending.call->respond(response.get());
  at_callback_time([call = pending.call, response = std::move(response)]() mutable {
    const os::Guard guard(service_state().mutex);
    call->answer(response);
  });
}

namespace {

class Server final : public Source {
public:
  Server(const Node& node, const std::string& name, std::shared_ptr<Channel> its_channel,
         RequestHandler handler)
      : Source(describe({CallbackKind::service, node.get_fully_qualified_name(), its_channel->name},
                        Channel::most_requests)),
        channel(std::move(its_channel)),
        handler_(std::move(handler)) {
    if (NodeLink* outside = Membership::link_of(node)) {
      link_ = outside->server(name, channel->type, [this, its = channel](std::size_t count) {
        const os::Guard guard(service_state().mutex);
        if (its->server == this && its->sink != nullptr) its->sink->release(count);
      });
    }
    const os::Guard guard(service_state().mutex);
    if (channel->server != nullptr) {
      throw std::invalid_argument("service '" + channel->name +
                                  "' already has a server, in node '" +
                                  channel->server->traits.info->node + "'");
    }
    channel->server = this;
    service_state().changed.notify_all();
  }
  ~Server() override { close(); }

  void close() {
    std::shared_ptr<ServerLink> link;
    std::deque<std::shared_ptr<Call>> unserved;
    const os::Guard guard(service_state().mutex);
    if (channel->server != this) return;
    channel->server = nullptr;
    channel->sink = nullptr;
    link.swap(link_);
    unserved.swap(channel->requests);
    for (const auto& call : unserved) call->fail("its server was destroyed");
  }

  void connect(const std::shared_ptr<EventSink>& sink) override {
    const os::Guard guard(service_state().mutex);
    if (channel->server != this) return;
    channel->sink = sink;
    const std::size_t backlog = channel->requests.size() + (link_ ? link_->waiting() : 0);
    if (backlog != 0) sink->release(backlog);
  }
  void disconnect() override {
    const os::Guard guard(service_state().mutex);
    if (channel->server == this) channel->sink = nullptr;
  }

  bool run() override {
    std::shared_ptr<Call> call;
    if (!start(call)) return false;
    const auto pending = std::make_shared<PendingReply>(call);
    try {
      handler_(std::move(call->request), pending);
    } catch (const std::exception& error) {
      pending->fail(std::string("its server threw: ") + error.what());
      throw;
    } catch (...) {
      pending->fail("its server threw");
      throw;
    }
    const os::Guard guard(service_state().mutex);
    if (call->state == Call::State::running) call->state = Call::State::deferred;
    return true;
  }

  const std::shared_ptr<Channel> channel;

private:
  // `call` is the caller's, so that one that has ended is destroyed without the lock.
  bool start(std::shared_ptr<Call>& call) {
    os::Lock lock(service_state().mutex);
    if (link_ != nullptr && link_->waiting() != 0) admit_one(lock);
    if (channel->server != this || channel->requests.empty()) return false;
    call = std::move(channel->requests.front());
    channel->requests.pop_front();
    if (call->has_ended()) return false;
    call->state = Call::State::running;
    call->thread = os::thread_id();
    return true;
  }

  void admit_one(os::Lock& lock) {
    std::shared_ptr<Call> call;
    {
      std::shared_ptr<ServerLink> link = link_;
      const os::Unlocked unlocked(lock);
      auto [body, respond] = std::exchange(link, nullptr)->take();
      if (body == nullptr) return;
      call = std::make_shared<Call>(
          Call{.channel = channel, .request = std::move(body), .respond = std::move(respond)});
    }
    if (channel->server == this) channel->requests.push_back(std::move(call));
  }

  RequestHandler handler_;
  std::shared_ptr<ServerLink> link_;
};

}  // namespace

ServiceBase::ServiceBase(Node& node, const std::string& name, const ServiceType& type,
                         RequestHandler handler, const std::shared_ptr<CallbackGroup>& group)
    : Entity(Membership::group_for(node, group),
             std::make_shared<Server>(node, name, Channel::named(node, name, type),
                                      std::move(handler))) {}

ServiceBase::~ServiceBase() { inside<Server>().close(); }

const std::string& ServiceBase::get_service_name() const noexcept {
  return inside<Server>().channel->name;
}

}  // namespace tactus::detail
