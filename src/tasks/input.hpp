#pragma once

#include <atomic>
#include <tactus/detail/message.hpp>

#include "core/locked_source.hpp"
#include "util/ring.hpp"

namespace tactus::detail {

/// The history behind a polling subscription, of either way in. As a source it has no callback:
/// a run only counts one message as answered.
///
/// Thread safety: any thread may call. No message is destroyed, and no hook called, under its lock.
class Input : public LockedSource, public std::enable_shared_from_this<Input> {
public:
  Input(CallbackInfo info, std::size_t depth);

  /// Both count all messages as answered.
  Batch read() { return look(false); }
  Batch take() { return look(true); }
  /// Null if there is none.
  Message take_oldest();
  [[nodiscard]] bool has_message();
  /// Whether a message has come that has had neither a run nor a look.
  [[nodiscard]] bool has_news();
  [[nodiscard]] std::uint64_t overwritten() const;

  /// While it is latched, arrivals are hidden until the next `latch`.
  void set_latched(bool latched);
  void latch();
  /// Adds to what is visible, past the latch.
  void show(Message message);
  /// Undoes that, if the message is still the oldest.
  void withdraw(const Message& message);

  /// Only one task or wait set may wait for it or latch it. Throws std::runtime_error for a second.
  void claim();
  void give_up() noexcept { is_claimed_ = false; }

  void connect(const std::shared_ptr<EventSink>& sink) override;
  bool run() override;

protected:
  /// Both return the message that had to make room. `push` also tells the sink.
  Message push(Message message) noexcept;
  Message store(Message message) noexcept;
  /// Tells the sink of messages that `pull` will find.
  void announce(std::size_t count);
  [[nodiscard]] bool at_depth() const;
  /// For messages that were lost before `pull` could store them.
  void count_overwritten(std::size_t count);

  /// Stores what lies in a history that is not ours. It is called before each look.
  virtual void pull() {}

private:
  friend class Batch;
  Batch look(bool removes);
  Message enter(Message message) noexcept;
  Message make_visible(Message message) noexcept;

  Ring<Message> visible_;
  Ring<Message> hidden_{0};
  std::size_t unanswered_ = 0;  // The newest so many of the visible.
  std::uint64_t overwritten_ = 0;
  bool is_latched_ = false;
  std::vector<std::vector<Message>> spares_;
  std::atomic<bool> is_claimed_{false};
};

}  // namespace tactus::detail
