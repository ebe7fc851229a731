#pragma once

#include <array>
#include <atomic>
#include <mutex>

#include "support/way.hpp"

namespace tactus::test {

/// A node with every kind of group and entity, which checks what is promised about them.
/// Any thread may call, also from callbacks, unless noted.
class Cell {
public:
  using Executors = std::array<std::unique_ptr<AnyExecutor>, 2>;

  /// Each of its callbacks ends with `mischief`.
  Cell(Way& way, WayIn way_in, int number, Executors& executors, std::function<void()> mischief);

  void publish();
  void ask();
  void disturb_timer();
  /// These take it from its executor and give it to either one.
  void move_node(bool from_callback);
  void move_group(bool from_callback);
  /// Drops a timer or a subscription, perhaps with its group, and makes another.
  void replace_entity();

  // These must not overlap with the calls above.
  void silence();
  /// Waits until each message is accounted for, with nothing to wake the executors again.
  void settle();
  void restart_timers();
  [[nodiscard]] std::uint64_t delivered() const;
  [[nodiscard]] std::uint64_t overwritten() const;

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
    Handle subscription;
  };
  struct Ticker {
    std::atomic<int> calls{0};
    std::shared_ptr<AnyTimer> timer;
  };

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
  std::array<Channel, 8> channels_;
  std::array<Ticker, 4> tickers_;
  Handle server_;
  Ask ask_;
  /// An rclcpp node keeps some memory of every group that it has made, so it may make only a few.
  std::atomic<std::int64_t> groups_left_;

  std::mutex mutex_;  // Guards the rest.
  int asked_ = 0;
  std::shared_ptr<AnyReply> reply_;
  std::array<Handle, 3> passing_;
};

}  // namespace tactus::test
