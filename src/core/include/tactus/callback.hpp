#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <tactus/time.hpp>

namespace tactus {

/// In the order in which `round_robin` serves them.
enum class CallbackKind : std::uint8_t { timer, subscription, service, client, waitable, task };

/// What a callback is called in schedules, statistics and traces.
struct CallbackInfo {
  CallbackKind kind = CallbackKind::waitable;
  std::string node{};  ///< The node's full name, such as "/arm/control".
  std::string name{};  ///< The full topic or service name, or the task's name.
  Duration period{};   ///< Of a timer or a periodic task.
};

/// Ends a wait because of a shutdown or a cancel. A callback may let it pass: it is no failure.
class Interrupted : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

const char* to_string(CallbackKind kind);
/// Such as "/planner timer 100ms" or "/filter topic /points".
std::string to_string(const CallbackInfo& callback);

}  // namespace tactus
