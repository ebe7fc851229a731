#pragma once

// The state of native calls. `service_state().mutex` guards all of it, so that a deadlock can be
// seen whole. That lock comes before those of sinks, and no code of the user's runs under it.

#include <deque>
#include <exception>
#include <tactus/detail/source.hpp>
#include <tactus/service.hpp>
#include <vector>

#include "native/bridge.hpp"
#include "os/event_count.hpp"

namespace tactus::detail {

class Scheduler;

struct ServiceState {
  os::Mutex mutex;
  os::EventCount changed;  ///< A call has ended, a server has come, or the process shuts down.
};
ServiceState& service_state();

/// Where the clients and the server of one name meet.
struct Channel {
  static constexpr std::size_t most_requests = 10'000;

  /// Finds or makes it, without the lock. Throws std::invalid_argument if it has another type.
  static std::shared_ptr<Channel> named(const Node& node, const std::string& name,
                                        const ServiceType& type);

  Channel(std::string its_name, const ServiceType& its_type)
      : name(std::move(its_name)), type(its_type) {}
  ~Channel();

  /// Queues the call for the server, or fails it.
  void accept(const std::shared_ptr<Call>& call);
  [[nodiscard]] JobLocation location() const;

  const std::string name;
  const ServiceType type;
  const Source* server = nullptr;
  std::shared_ptr<EventSink> sink;  ///< Where the server reports its requests.
  std::deque<std::shared_ptr<Call>> requests;
};

/// Is told when a call ends.
class CallListener {
public:
  virtual ~CallListener() = default;
  virtual void call_ended(Call& call) = 0;
};

struct Call {
  enum class State { queued, running, deferred, ended };

  /// These do nothing to a call that has ended. `answer` leaves `its_response` alone then.
  void answer(Message& its_response);
  void fail(const std::string& cause);
  /// Ends it first if its time is up.
  bool has_ended();

  std::shared_ptr<Channel> channel;
  std::shared_ptr<void> request;
  TimePoint limit = never;
  State state = State::queued;
  std::uint32_t thread = 0;  ///< The thread that runs the server's callback.
  Message response{};
  std::exception_ptr error{};
  std::vector<CallListener*> listeners{};
  ServerLink::Respond respond{};  ///< Set for a call from outside. Call it without the lock.

private:
  void end();
};

/// Without the lock: waits until the call has ended, and returns its response or throws.
Message await_response(Call& call);

}  // namespace tactus::detail
