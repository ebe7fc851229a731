#include "native_ros/message_trace.hpp"

#include <dlfcn.h>
#include <rcl/publisher.h>
#include <rmw/error_handling.h>
#include <rmw/rmw.h>

#include <algorithm>
#include <chrono>

#include "preload/functions.hpp"

namespace tactus::detail {
namespace {

PublisherId id_of(const rmw_gid_t& gid) {
  PublisherId id;
  std::copy_n(std::begin(gid.data), id.size(), id.begin());
  return id;
}

// The clock with which the middleware stamps a message.
std::int64_t system_time() {
  return Duration(std::chrono::system_clock::now().time_since_epoch()).count();
}

int publish_and_trace(preload::Publish publish, const void* publisher, const void* message,
                      void* allocation) {
  if (!is_call_traced()) return publish(publisher, message, allocation);
  const std::int64_t before = system_time();
  const int result = publish(publisher, message, allocation);
  const std::int64_t after = system_time();
  if (result != RCL_RET_OK) return result;
  const auto* handle = rcl_publisher_get_rmw_handle(static_cast<const rcl_publisher_t*>(publisher));
  rmw_gid_t gid;
  if (rmw_get_gid_for_publisher(handle, &gid) == RMW_RET_OK) {
    trace_published(id_of(gid), before, after);
  } else {
    rmw_reset_error();
  }
  return result;
}

// Only under `tactus exec` is there a library that sees what the program publishes.
[[gnu::constructor]] void wrap_publishing() {
  if (void* wrap = dlsym(RTLD_DEFAULT, "tactus_wrap_publish")) {
    reinterpret_cast<decltype(&tactus_wrap_publish)>(wrap)(publish_and_trace);
  } else {
    dlerror();
  }
}

}  // namespace

void trace_message(const rmw_message_info_t& info) noexcept {
  trace_taken(id_of(info.publisher_gid), info.source_timestamp);
}

}  // namespace tactus::detail
