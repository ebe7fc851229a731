#include <fmt/format.h>

#include <array>
#include <tactus/callback.hpp>

#include "util/text.hpp"

namespace tactus {

const char* to_string(CallbackKind kind) {
  constexpr std::array names{"timer", "topic", "service", "client", "waitable", "task"};
  return names[static_cast<std::size_t>(kind)];
}

std::string to_string(const CallbackInfo& callback) {
  const bool is_timer = callback.kind == CallbackKind::timer;
  return fmt::format("{} {} {}", callback.node, to_string(callback.kind),
                     is_timer ? detail::exact_text(callback.period) : callback.name);
}

}  // namespace tactus
