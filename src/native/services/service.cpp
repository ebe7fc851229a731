#include <tactus/node.hpp>

#include "native/executor/membership.hpp"
#include "native/services/call.hpp"

namespace tactus::detail {

class Debt {
public:
  explicit Debt(std::shared_ptr<Call> its_call) : call(std::move(its_call)) {}
  ~Debt() {
    if (!is_paid) fail("its server dropped the reply");
  }
  Debt(const Debt&) = delete;

  void fail(std::string cause) {
    in_due_course([failed = call, cause = std::move(cause)] {
      const os::Guard guard(switchboard().mutex);
      failed->fail(cause);
    });
  }

  const std::shared_ptr<Call> call;
  std::atomic<bool> is_paid{false};
};

void pay(Debt& debt, Message response) {
  if (debt.is_paid.exchange(true)) {
    throw std::logic_error("a call of '" + debt.call->channel->name + "' was answered twice");
  }
  if (debt.call->respond) debt.call->respond(response.get());
  in_due_course([call = debt.call, response = std::move(response)]() mutable {
    const os::Guard guard(switchboard().mutex);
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
    if (NodeLink* outside = Wiring::link_of(node)) {
      link_ = outside->server(name, channel->type, [this, its = channel](std::size_t count) {
        const os::Guard guard(switchboard().mutex);
        if (its->server == this && its->port != nullptr) its->port->release(count);
      });
    }
    const os::Guard guard(switchboard().mutex);
    if (channel->server != nullptr) {
      throw std::invalid_argument("service '" + channel->name +
                                  "' already has a server, in node '" +
                                  channel->server->traits.info->node + "'");
    }
    channel->server = this;
    switchboard().changed.notify_all();
  }
  ~Server() override { close(); }

  void close() {
    std::shared_ptr<ServerLink> link;
    std::deque<std::shared_ptr<Call>> unserved;
    const os::Guard guard(switchboard().mutex);
    if (channel->server != this) return;
    channel->server = nullptr;
    channel->port = nullptr;
    link.swap(link_);
    unserved.swap(channel->requests);
    for (const auto& call : unserved) call->fail("its server was destroyed");
  }

  void connect(const std::shared_ptr<Port>& port) override {
    const os::Guard guard(switchboard().mutex);
    if (channel->server != this) return;
    channel->port = port;
    const std::size_t backlog = channel->requests.size() + (link_ ? link_->waiting() : 0);
    if (backlog != 0) port->release(backlog);
  }
  void disconnect() override {
    const os::Guard guard(switchboard().mutex);
    if (channel->server == this) channel->port = nullptr;
  }

  bool run() override {
    std::shared_ptr<Call> call;
    if (!start(call)) return false;
    const auto debt = std::make_shared<Debt>(call);
    try {
      handler_(std::move(call->request), debt);
    } catch (const std::exception& error) {
      debt->fail(std::string("its server threw: ") + error.what());
      throw;
    } catch (...) {
      debt->fail("its server threw");
      throw;
    }
    const os::Guard guard(switchboard().mutex);
    if (call->state == Call::State::running) call->state = Call::State::deferred;
    return true;
  }

  const std::shared_ptr<Channel> channel;

private:
  // `call` is the caller's, so that one that has ended is destroyed without the lock.
  bool start(std::shared_ptr<Call>& call) {
    os::Lock lock(switchboard().mutex);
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
    : Entity(Wiring::group_for(node, group),
             std::make_shared<Server>(node, name, Channel::named(node, name, type),
                                      std::move(handler))) {}

ServiceBase::~ServiceBase() { inside<Server>().close(); }

const std::string& ServiceBase::get_service_name() const noexcept {
  return inside<Server>().channel->name;
}

}  // namespace tactus::detail
