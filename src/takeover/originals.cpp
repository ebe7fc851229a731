#include "takeover/originals.hpp"

#include <fmt/format.h>

#include <cerrno>

#include "native/topics/topic.hpp"
#include "os/log.hpp"

namespace tactus_rclcpp::detail {

constinit ExecutorFunctions original{};

void leave_to_rclcpp(const std::string& its_class, const std::string& reason) {
  os::warn_once(its_class, fmt::format("in {}, {} runs on rclcpp's own code, with no schedule, "
                                       "statistics or trace: {}",
                                       program_invocation_short_name, its_class, reason));
}

void leave_to_rclcpp(const rclcpp::Executor& executor, const std::string& reason) {
  leave_to_rclcpp(name_of(typeid(executor)), reason);
}

}  // namespace tactus_rclcpp::detail
