#pragma once

#include <memory>
#include <tactus/entity.hpp>
#include <tactus/polling_subscription.hpp>
#include <tactus/time.hpp>

namespace tactus {

enum class WaitResult { ready, timeout, shutdown };

/// For a loop of the user's own. One thread at a time may call; others wake it through a guard
/// condition. It holds its members, and no executor serves them meanwhile.
class WaitSet {
public:
  using EntityPtr = std::shared_ptr<Entity>;
  using InputPtr = std::shared_ptr<detail::PollingSubscriptionBase>;

  WaitSet();
  ~WaitSet();
  WaitSet(const WaitSet&) = delete;
  WaitSet& operator=(const WaitSet&) = delete;

  /// Ready until its callback has been run for all its events. A timer or guard condition without
  /// a callback is reported once for each. Throws if it is in a wait set or a sequence already.
  void add(const EntityPtr& entity);
  /// Ready until its new messages have been read or taken.
  void add(const InputPtr& input);
  // All that name a member throw std::invalid_argument if it is none.
  void remove(const EntityPtr& entity);
  void remove(const InputPtr& input);

  /// Sleeps until a member is ready.
  WaitResult wait(Duration timeout = forever);
  /// As the last `wait` found it.
  [[nodiscard]] bool is_ready(const EntityPtr& entity) const;
  [[nodiscard]] bool is_ready(const InputPtr& input) const;
  /// Runs its callback on this thread, for one event. Returns false if it had none.
  bool run(const EntityPtr& entity);
  /// Does that for each entity that is ready, in the order in which they were added.
  void run_ready();

private:
  struct Inside;
  std::unique_ptr<Inside> inside_;
};

}  // namespace tactus
