#include <atomic>
#include <tactus/detail/source.hpp>

namespace tactus::detail {

SourceTraits describe(CallbackInfo info, std::size_t depth) {
  static std::atomic<std::uint64_t> created{0};
  return {std::make_shared<const CallbackInfo>(std::move(info)), ++created, depth};
}

SourceTraits describe_internal(const char* name, JobClass job_class) {
  SourceTraits traits = describe({.node = "tactus", .name = name});
  traits.job_class = job_class;
  return traits;
}

}  // namespace tactus::detail
