#include "native/context.hpp"

#include <csignal>
#include <cstdlib>
#include <thread>
#include <utility>

#include "dispatch/simulation.hpp"
#include "os/event_count.hpp"
#include "os/log.hpp"
#include "os/sleeper.hpp"
#include "os/thread.hpp"
#include "util/first_error.hpp"

namespace tactus {
namespace {

namespace os = detail::os;

struct Context {
  os::Mutex mutex;
  os::EventCount ended;
  std::recursive_mutex signalled_shutdown;  // Held for the length of one. Its actions may exit.
  std::list<std::function<void()>> hooks;
  std::vector<std::function<void()>> actions;
  std::vector<std::string> arguments;
};

Context& context() { return os::process_wide<Context>(); }

constinit std::atomic<bool> is_ok{true};
constinit os::EventCount signalled;

// A signal handler may take no lock, so a thread does the shutdown for it.
[[noreturn]] void shut_down_on_signals(os::EventCount::Ticket seen) {
  os::set_thread_name("tactus-signals");
  for (;;) {
    signalled.sleep(seen, never);
    if (std::exchange(seen, signalled.ticket()) == seen) continue;
    try {
      const std::lock_guard guard(context().signalled_shutdown);
      shutdown();
    } catch (const std::exception& error) {
      os::warn(std::string("an action on shutdown threw: ") + error.what());
    }
  }
}

void catch_signals() {
  [[maybe_unused]] static const int once = [] {
    std::thread(shut_down_on_signals, signalled.ticket()).detach();
    // The spin call ends first, and main must not return from under the actions.
    return std::atexit([] { const std::lock_guard guard(context().signalled_shutdown); });
  }();
  struct sigaction action{};
  action.sa_handler = [](int) {
    const int interrupted_errno = errno;
    signalled.notify_all();
    errno = interrupted_errno;
  };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

}  // namespace

void init(int argc, const char* const* argv) {
  detail::init_without_signals(argc, argv);
  catch_signals();
}

std::vector<std::string> arguments() {
  const os::Guard guard(context().mutex);
  return context().arguments;
}

bool ok() noexcept { return is_ok; }

void shutdown() {
  std::vector<std::function<void()>> actions;
  {
    const os::Guard guard(context().mutex);
    if (!is_ok.exchange(false)) return;
    for (const auto& wake : context().hooks) wake();
    context().ended.notify_all();
    actions.swap(context().actions);
  }
  detail::FirstError errors;
  for (const auto& action : actions) errors.attempt(action);
  errors.rethrow();
}

void on_shutdown(std::function<void()> action) {
  const os::Guard guard(context().mutex);
  if (action) context().actions.push_back(std::move(action));
}

namespace detail {

void init_without_signals(int argc, const char* const* argv) {
  const os::Guard guard(context().mutex);
  context().arguments.assign(argv, argv + (argv != nullptr ? argc : 0));
  is_ok = true;
}

ShutdownHook::ShutdownHook(std::function<void()> wake) {
  const os::Guard guard(context().mutex);
  entry_ = context().hooks.insert(context().hooks.end(), std::move(wake));
}

ShutdownHook::~ShutdownHook() {
  const os::Guard guard(context().mutex);
  context().hooks.erase(entry_);
}

bool sleep_until(TimePoint time) {
  const os::EventCount::Ticket ticket = context().ended.ticket();
  if (!ok()) return false;
  if (Simulation* simulation = Simulation::active()) {
    simulation->pass(time - simulation->now());
    return true;
  }
  os::Sleeper sleeper;
  while (context().ended.ticket() == ticket) {
    if (std::chrono::steady_clock::now() >= time) return true;
    sleeper.wait(context().ended, ticket, time, Duration::zero(), false);
  }
  return false;
}

}  // namespace detail
}  // namespace tactus
