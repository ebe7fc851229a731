#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <tactus/callback.hpp>
#include <vector>

namespace tactus::detail {

/// Numbers the callbacks of a trace from 1. Each executor makes new callbacks of an rclcpp node's
/// entities, and `spin_some(node)` makes an executor on each call. So that memory stays flat, a
/// callback takes over the id of one of its name that is gone.
///
/// Thread safety: none of its own.
class CallbackIds {
public:
  enum class Origin : std::uint8_t { made, kept, taken_over };
  struct Id {
    std::uint32_t number;
    Origin origin;
  };

  Id of(const std::shared_ptr<const CallbackInfo>& callback);

private:
  using Callback = std::weak_ptr<const CallbackInfo>;
  using Ids = std::map<Callback, std::uint32_t, std::owner_less<>>;

  Ids ids_;
  std::map<std::string, std::vector<Ids::iterator>> by_name_;  // In the order of their ids.
};

}  // namespace tactus::detail
