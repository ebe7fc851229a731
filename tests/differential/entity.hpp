#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <rclcpp/node.hpp>
#include <stdexcept>

#include "log.hpp"
#include "program.hpp"
#include "support/middleware.hpp"

namespace differential {

class Entity;
class Runner;

/// A run cannot go on as the reference run did.
struct Difference : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// What a `throw` step has a hook throw.
struct Injected : std::exception {};
/// A subscription's pool has no free message, since the program keeps it.
struct PoolEmpty : std::exception {};

/// What the entities, the executors' threads and the interpreter of one run share.
class Context {
public:
  Context(std::chrono::milliseconds patience, bool has_worker_threads);

  /// A node with as few endpoints as rclcpp allows.
  [[nodiscard]] rclcpp::Node::SharedPtr make_node(const std::string& name) const;
  /// Puts the clock on simulated time, as a node's time source would.
  void simulate(const rclcpp::Clock::SharedPtr& clock);
  void stop_simulating(const rclcpp::Clock::SharedPtr& clock);
  void shift_time(std::chrono::milliseconds by);
  /// Waits for something that the middleware does without an executor.
  void await(const std::function<bool()>& condition, const std::string& what) const;

  /// Has the hook throw once; a callback, only for this value. One hook is armed at a time.
  void arm(const Entity* entity, const std::string& hook, int value);
  /// Whether this is the armed hook, which is then no longer armed.
  bool disarm(const Entity* entity, const std::string& hook, int value);
  void keep(std::shared_ptr<const void> message);
  /// Makes a spin call, and handles its exceptions as a program would. False if it threw.
  bool guarded(bool is_stock, const std::function<void()>& spin_call);

  /// Has the entity's next callback call `work`.
  void schedule(const Entity* host, std::function<void()> work);
  std::function<void()> take_scheduled(const Entity* host);

  /// Set on the threads that the interpreter starts, and on its own.
  static inline thread_local bool is_program_thread = false;
  static inline thread_local bool is_in_stock_executor = false;

  const std::chrono::milliseconds patience;
  const bool has_worker_threads;
  const std::string space;  ///< The namespace, which no other run has.
  Log log;
  std::atomic<int> uncaught = 0;  ///< Injected exceptions that no spin call has thrown yet.
  /// Holds the other end of each topic, and is in no executor.
  const rclcpp::Node::SharedPtr driver;
  std::map<int, rclcpp::PublisherBase::SharedPtr> publishers;

private:
  void set_time(rclcpp::Clock& clock) const;

  std::vector<rclcpp::Clock::SharedPtr> clocks_;
  std::chrono::nanoseconds now_ = std::chrono::hours(1);
  std::mutex mutex_;  // Guards the rest.
  const Entity* armed_ = nullptr;
  std::string armed_hook_;
  int armed_value_ = 0;
  std::shared_ptr<const void> kept_;
  const Entity* host_ = nullptr;
  std::function<void()> work_;
};

/// A callback group. A node is its default group, and has no `parent`.
struct Group {
  rclcpp::Node::SharedPtr node;
  rclcpp::CallbackGroup::SharedPtr handle;  ///< Null once dropped.
  Group* parent = nullptr;
  bool is_reentrant = false;
  bool follows_node = false;
  Runner* runner = nullptr;  ///< The executor that has it.
  std::atomic<int> running = 0;
};

/// A subscription, timer or the like that records its callbacks. It outlives the rclcpp object
/// and every executor, so that callbacks can refer to it.
class Entity {
public:
  struct Plan {
    Context& context;
    const Step& step;
    Group& group;
    Entity* server;  ///< Of a client.
    int next_value;
  };
  static constexpr int any_value = -1;

  explicit Entity(const Plan& plan);
  virtual ~Entity() = default;

  /// Gives it one message, request, goal, trigger or event, which carries `value` if it can.
  virtual void feed(int /*value*/, const Step& /*step*/) {}
  /// Takes a step that only its kind has. False if that does not apply.
  virtual bool perform(int /*value*/, const Step& /*step*/) { return false; }
  /// Sets or clears the user's listener.
  virtual void listen(bool on) = 0;
  /// Lets go of the rclcpp object.
  virtual void release() = 0;
  /// Whether a callback will come through the passing of real time.
  virtual bool is_counting_down() { return false; }

  /// Called at the start of a function that the executor calls. Throws if that is armed.
  void hook(const std::string& function);
  /// The body of every callback.
  void called(const std::string& what, int value, Log::Keep keep = Log::Keep::sorted);

  Context& context;
  Group& group;
  const Step made;
  const std::string name;
  const std::string& kind = made.verb;
  Entity* const server;
  std::string channel;  ///< Entities with the same channel get work from the same step.
  int depth = 1 << 16;  ///< How many values can wait without one being lost.

  // The interpreter's knowledge, which follows from the program alone.
  int load = 0;              ///< How much it may have been given since the last comparison.
  bool has_backlog = false;  ///< Whether it may have work that no executor has done.
  bool had_listener = false;
  bool is_listening = false;
  bool is_gone = false;
  std::atomic<bool> is_ignored = false;
  std::atomic<bool> is_listener_compared = false;
  std::atomic<int> latest_value = 0;  ///< What the user's listener records.

protected:
  /// The user's listener. How many events it reports, and which earlier ones, is up to the
  /// middleware, so it records only that it was called for the latest step.
  std::function<void(std::size_t)> listener();
  /// A topic or service name that is this entity's own.
  const std::string address;

private:
  bool is_armed(const std::string& function, int value);
  void record(const std::string& what, int value, Log::Keep keep);
};

/// The channel of all timers on simulated time.
inline const std::string simulated_time = "simulated time";

using tactus::test::is_fast_dds;

/// Whether the stock EventsExecutor serves the entity that this step makes as the others do.
bool suits_stock_events(const Step& step);

std::unique_ptr<Entity> make_subscription(const Entity::Plan& plan);
std::unique_ptr<Entity> make_service(const Entity::Plan& plan);
std::unique_ptr<Entity> make_client(const Entity::Plan& plan);
std::unique_ptr<Entity> make_timer(const Entity::Plan& plan);
std::unique_ptr<Entity> make_action_server(const Entity::Plan& plan);
std::unique_ptr<Entity> make_action_client(const Entity::Plan& plan);
std::unique_ptr<Entity> make_qos_events(const Entity::Plan& plan);
std::unique_ptr<Entity> make_waitable(const Entity::Plan& plan);

}  // namespace differential
