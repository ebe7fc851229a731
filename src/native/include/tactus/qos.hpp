#pragma once

#include <cstddef>
#include <stdexcept>

namespace tactus {

/// How many messages a subscription holds, and who gets old ones. A plain value.
class QoS {
public:
  static constexpr std::size_t most_messages = 1'000'000;

  /// Keeps the last `depth` messages. Throws std::invalid_argument unless 1 to `most_messages`.
  QoS(std::size_t depth);
  /// Overwrites nothing: while a subscription holds `cap` messages, `publish` throws QueueFull.
  static QoS keep_all(std::size_t cap = 10'000) {
    QoS qos(cap);
    qos.keeps_all_ = true;
    return qos;
  }
  /// Such a publisher keeps its last messages for such subscriptions that come later.
  QoS& transient_local() {
    transient_local_ = true;
    return *this;
  }
  /// Lets the middleware lose messages between processes. Within one it changes nothing.
  QoS& best_effort() {
    best_effort_ = true;
    return *this;
  }

  [[nodiscard]] std::size_t depth() const noexcept { return depth_; }
  [[nodiscard]] bool keeps_all() const noexcept { return keeps_all_; }
  [[nodiscard]] bool is_transient_local() const noexcept { return transient_local_; }
  [[nodiscard]] bool is_best_effort() const noexcept { return best_effort_; }

private:
  std::size_t depth_;
  bool keeps_all_ = false;
  bool transient_local_ = false;
  bool best_effort_ = false;
};

/// A keep-all subscription is at its cap. Nobody has got the message.
class QueueFull : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

}  // namespace tactus
