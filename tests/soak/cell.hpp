#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <mutex>

#include "soak/subject.hpp"
#include "soak/traffic.hpp"

namespace tactus::test {

struct Tally {
  std::uint64_t delivered = 0;
  std::uint64_t overwritten = 0;
  std::uint64_t task_calls = 0;
  std::uint64_t goals = 0;
  std::uint64_t qos_events = 0;
  /// Publishers and subscriptions that have come and gone.
  std::uint64_t endpoints = 0;
  std::uint64_t disturbances = 0;
  std::uint64_t exceptions = 0;
};

/// A node with every kind of group and entity, which checks what is promised about them.
/// Any thread may call, also from callbacks, unless noted.
class Cell {
public:
  using Executors = std::array<std::unique_ptr<AnyExecutor>, 2>;

  /// Each of its callbacks ends with `mischief`, but for those of actions.
  Cell(Way& way, const Subject& subject, int number, Executors& executors,
       std::function<void()> mischief);

  void publish();
  void ask();
  void advance_goal();
  void cause_qos_event();
  void disturb_timer();
  /// These take it from its executor and give it to either one.
  void move_node(bool from_callback);
  void move_group(bool from_callback);
  /// Takes its tasks from their executor and gives them back.
  void readd_tasks(bool from_callback);
  /// Drops a timer or a subscription, perhaps with its group, and makes another.
  void replace_entity();

  // These must not overlap with the calls above.
  void silence();
  /// Waits until each message is accounted for, with nothing to wake the executors again.
  void settle();
  void restart_timers();
  void add_to(Tally& tally) const;

private:
  /// What moves between executors as one: the node, or its group that does not come with it.
  struct Tenant {
    std::atomic_flag is_moving;
    int executor = 0;
    std::atomic<int> running{0};
  };
  struct Group {
    Tenant* tenant;
    bool exclusive;
    Handle handle{};
    std::atomic<int> running{0};
    unsigned calls = 0;  // Not atomic, so that ThreadSanitizer sees if exclusion orders memory.
  };
  /// Messages are numbered from 1. A lossless channel is never sent more than it can hold.
  struct Channel {
    int depth = 0;
    bool lossless = false;
    std::mutex sending;
    Send send;
    std::atomic<int> sent{0};
    std::atomic<int> received{0};
    std::atomic<int> newest{0};
    std::atomic<std::int64_t> sum{0};
    Handle subscription;  // Null for the input of a task.
  };
  struct Ticker {
    std::atomic<int> calls{0};
    std::shared_ptr<AnyTimer> timer;
  };

  void make_tasks(WayIn way_in);
  void add_tasks(AnyExecutor& executor);
  void make_rclcpp_traffic();
  static void run_checked(Group& group, const std::function<void()>& work);
  void call(Group& group, const std::function<void()>& work);
  void move(Tenant& tenant, bool from_callback, const std::function<void(AnyExecutor&)>& remove,
            const std::function<void(AnyExecutor&)>& add);
  static void receive(Channel& channel, int number, bool in_order);
  [[nodiscard]] bool is_answered();

  const std::string name_;
  Executors& executors_;
  const std::function<void()> mischief_;
  const std::shared_ptr<AnyNode> node_;
  Tenant whole_;
  Tenant apart_;
  std::array<Group, 4> groups_{
      {{&whole_, true}, {&whole_, true}, {&whole_, false}, {&apart_, true}}};
  std::deque<Channel> channels_;
  std::array<Ticker, 4> tickers_;
  Handle server_;
  Ask ask_;
  std::vector<std::shared_ptr<Task>> triggered_tasks_;
  std::shared_ptr<Task> periodic_task_;
  std::atomic<int> running_tasks_{0};
  std::atomic<int> triggered_calls_{0};
  std::atomic<int> periodic_calls_{0};
  std::unique_ptr<Traffic> goals_;
  std::unique_ptr<Traffic> qos_events_;
  /// An rclcpp node keeps some memory of every group that it has made, so it may make only a few.
  std::atomic<std::int64_t> groups_left_;
  std::atomic<int> passing_subscriptions_{0};

  std::mutex mutex_;  // Guards the rest.
  int asked_ = 0;
  std::shared_ptr<AnyReply> reply_;
  std::array<Handle, 3> passing_;
};

}  // namespace tactus::test
