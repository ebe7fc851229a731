#pragma once

#include "support/way.hpp"

namespace tactus::test {

/// A callback group, and a function through which its callbacks do their work, to be checked.
struct CheckedGroup {
  Handle handle;
  std::function<void(const std::function<void()>&)> run;
};

/// Entities that only rclcpp has, with the checks of what is promised about them.
class Traffic {
public:
  virtual ~Traffic() = default;
  /// Causes the next event, unless another thread is doing so. Any thread may call.
  virtual void advance() = 0;
  /// Waits until each event is accounted for. It must not overlap with `advance`.
  virtual void settle() = 0;
  /// How many goals or events there have been.
  [[nodiscard]] virtual int count() const = 0;
};

/// An action server and its client. Goals are in turn rejected, finished and cancelled.
std::unique_ptr<Traffic> make_goals(AnyNode& node, const std::string& name, CheckedGroup server,
                                    CheckedGroup client);
/// A publisher and a subscription, whose peers come and go. `group` is exclusive.
std::unique_ptr<Traffic> make_qos_events(AnyNode& node, const std::string& name,
                                         CheckedGroup group);

}  // namespace tactus::test
