#pragma once

#include "native/bridge.hpp"
#include "native/topics/topic.hpp"

namespace tactus::detail {

/// Brings a subscription's messages in from outside. The thread that wants them does that, so
/// there is no hand-over, and messages that are overwritten first are never deserialised.
///
/// Thread safety: any thread may call, but only `has_news` under the topic's lock.
class Intake {
public:
  /// Null if the node or the type stays in the process. `topic` must outlive it.
  static std::unique_ptr<Intake> open(const Node& node, const std::string& name, const QoS& qos,
                                      Topic& topic, ReadyCallback on_ready);
  Intake(Topic& topic, std::unique_ptr<Downlink> link) : topic_(topic), link_(std::move(link)) {}

  /// If not, all that `on_ready` has told of has been handed over.
  [[nodiscard]] bool has_news() const noexcept { return link_->waiting() != 0 || is_busy_; }
  [[nodiscard]] const Downlink& link() const noexcept { return *link_; }

  /// Hands `store` the messages that wait now, the oldest first, while it returns true.
  template <class Store>
  void fetch(Store store) {
    const os::Guard guard(mutex_);
    is_busy_ = true;
    for (std::size_t left = link_->waiting(); left != 0; --left) {
      Message message = take();
      if (message != nullptr && !store(std::move(message))) break;
    }
    is_busy_ = false;
  }

private:
  Message take();

  Topic& topic_;
  os::Mutex mutex_;
  std::atomic<bool> is_busy_{false};
  const std::unique_ptr<Downlink> link_;
};

}  // namespace tactus::detail
