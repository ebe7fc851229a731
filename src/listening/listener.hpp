#pragma once

#include <rcl/event_callback.h>
#include <rcl/types.h>

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "listening/rcl.hpp"

namespace tactus::detail::listening {

/// Where an entity keeps the one function that is called for its events, such as the one that
/// `set_on_new_message_callback` sets. The pointers are valid while the entity lives.
struct ListenerSlot {
  using Function = std::function<void(std::size_t)>;

  std::weak_ptr<const void> entity;
  std::recursive_mutex* mutex;
  /// Returns the function; needs `mutex`. An action keeps its functions in a map, where they move.
  std::function<Function&()> function;
  /// Points the rcl handle at a callback. Empty if the entity calls its function itself.
  std::function<rcl_ret_t(rcl_event_callback_t, const void*)> set_in_rcl{};
  /// Returns the owner of the rcl handle, if rcl could go on calling a function that the entity has
  /// dropped. Not even a weak pointer to the handle may outlive the entity: its deleter holds the
  /// node.
  std::function<std::shared_ptr<const void>()> handle{};
  /// Whether our function may share the handle, and so be sure that it can clear rcl's callback.
  bool shares_handle = false;
  /// Fast DDS crashes if a request arrives while a service's callback is being set to null.
  bool is_service = false;
  /// rclcpp's `disable_callbacks` clears rcl's callback, but leaves the function in the slot, so no
  /// listener notices. `enable_callbacks` has the function called with what has come meanwhile.
  bool can_be_disabled = false;
};

/// Our function in a ListenerSlot. The slot is not ours alone: the user and stock executors may set
/// or clear it at any time. So a listener goes on calling the function that it found there, notices
/// when it is replaced, and passes the count of unserved events to its successor. When the entity
/// leaves the executor, the listener stays in the slot and goes on counting.
///
/// Thread safety: any thread may call, but only one at a time `note_served`. The listener's lock
/// comes after the entity's and the middleware's, and before the poller's and the dispatcher's.
class Listener : public std::enable_shared_from_this<Listener> {
public:
  /// Both run under the middleware's or the entity's lock, and may only count and wake a thread.
  struct Handlers {
    std::function<void(std::size_t count)> on_event{};
    /// Someone else has set or cleared the slot, or the entity is being destroyed.
    std::function<void(bool is_destroyed)> on_removed{};
  };

  /// `depth` is the most events that the entity can hold. Make it with `std::make_shared`.
  explicit Listener(std::size_t depth = 1) : depth_(depth) {}

  /// The listener that a slot's function stands for, or null. Needs the slot's lock.
  static Listener* in(const ListenerSlot::Function& function);

  /// What rcl calls, with the listener as `self`.
  static void on_ready(const void* self, std::size_t count);

  /// Puts the listener in the slot or, if it is there, points rcl at it again. The entity must be
  /// locked. Returns how many unserved events an earlier listener of ours knew of. Throws if rcl
  /// refuses.
  std::size_t install(const ListenerSlot& slot);
  [[nodiscard]] bool is_installed() const { return is_installed_; }

  /// On return no call of the earlier handlers is under way.
  void set_handlers(Handlers handlers);
  /// Drops the handlers, and has `install` do nothing from now on. A poll that began before its
  /// entity left must not take the slot back from the next executor.
  void retire();
  [[nodiscard]] bool is_retired() const { return is_retired_; }
  /// Reports `count` events as if the entity had, but does not call the user's function.
  void announce(std::size_t count);

  /// At least as many events as the entity holds, if the listener has been told of them all.
  [[nodiscard]] std::size_t unserved() const;
  /// Counts one event off. Call it before each take.
  void note_served();
  /// Call it for each message that has been taken, with its time of sending by the system clock.
  /// Whether the message was waiting when callbacks were enabled, so that a wait set would have had
  /// it dropped.
  [[nodiscard]] bool came_while_disabled(std::int64_t sent);
  /// Whether `install` could have the user's function called although it is disabled.
  [[nodiscard]] bool may_have_disabled_function(const ListenerSlot& slot) const;

  /// Data that the listener's owner keeps with the entity, and that passes from one listener to the
  /// next. The slot's lock guards it.
  std::shared_ptr<void> state;

private:
  struct Installation;
  struct Hook;
  void leave(const Installation& installation) noexcept;
  void note_enabled(std::size_t count);

  os::Mutex mutex_;  // Guards the handlers, and writes of `announced_`.
  std::atomic<std::uint64_t> announced_{0};
  std::atomic<std::uint64_t> served_{0};
  const std::size_t depth_;
  std::atomic<std::size_t> waiting_when_enabled_{0};  // Written under the lock,
  std::int64_t enabled_at_ = 0;                       // which guards this.
  ListenerSlot::Function
      others_;  // The function found in the slot. Changes only while nothing calls it.
  Handlers handlers_;
  std::atomic<bool> is_installed_{false};
  std::atomic<bool> is_retired_{false};
};

/// A function for an rcl callback that can never be cleared safely. rcl gets `notify` and a key,
/// and not a pointer that could dangle. Any thread may call.
class KeyedListener {
public:
  /// `function` runs under a lock of the whole process, so it may only count and wake a thread.
  KeyedListener(const void* key, ListenerSlot::Function function);
  /// Waits for a call that is under way.
  ~KeyedListener();
  KeyedListener(const KeyedListener&) = delete;

  static void notify(const void* key, std::size_t count);

private:
  std::multimap<const void*, ListenerSlot::Function>::iterator entry_;
};

}  // namespace tactus::detail::listening
