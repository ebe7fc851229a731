#pragma once

#include <functional>
#include <tactus/entity.hpp>
#include <tactus/time.hpp>

namespace tactus {

/// Falls due on a fixed grid; periods that were missed are skipped. Any thread may call.
class Timer : public Entity {
public:
  using SharedPtr = std::shared_ptr<Timer>;

  /// No call begins after this, even if one was due. It does not wait for a running call.
  void cancel();
  /// Starts anew, also if cancelled: the next call is one period from now, or at `first`.
  void reset();
  void reset_at(TimePoint first);
  /// Also true of a one-shot timer that has fired.
  [[nodiscard]] bool is_canceled() const;
  /// Negative if overdue; Duration::max() if cancelled.
  [[nodiscard]] Duration time_until_trigger() const;

private:
  friend class Node;
  using Entity::Entity;
};

}  // namespace tactus
