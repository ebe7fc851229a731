#include <fmt/format.h>

#include <array>
#include <tactus/detail/source.hpp>

#include "core/creation.hpp"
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

std::uint64_t detail::next_creation() noexcept {
  static std::atomic<std::uint64_t> created{0};
  return ++created;
}

detail::SourceTraits detail::describe(CallbackInfo info, std::size_t depth) {
  return {std::make_shared<const CallbackInfo>(std::move(info)), next_creation(), depth};
}

detail::SourceTraits detail::describe_internal(const char* name, JobClass job_class) {
  SourceTraits traits = describe({.node = "tactus", .name = name});
  traits.job_class = job_class;
  return traits;
}

}  // namespace tactus
