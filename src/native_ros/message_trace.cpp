#include "native_ros/message_trace.hpp"

#include <dlfcn.h>
#include <rcl/publisher.h>
#include <rmw/error_handling.h>
#include <rmw/rmw.h>

#include <chrono>
#include <cstring>
#include <string_view>

#include "preload/functions.hpp"

namespace tactus::detail {
namespace {

// Cyclone DDS gives a subscriber a gid that holds only within its process. There all publishers of
// a topic share an id, and only the source time tells them apart.
PublisherId id_of(const rmw_gid_t& gid, std::string_view topic) {
  static const bool is_cyclone =
      std::string_view(rmw_get_implementation_identifier()) == "rmw_cyclonedds_cpp";
  PublisherId id{};
  if (is_cyclone) {
    const std::size_t hash = std::hash<std::string_view>()(topic);
    std::memcpy(id.data(), &hash, sizeof hash);
  } else {
    std::memcpy(id.data(), gid.data, id.size());
  }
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
    trace_published(id_of(gid, handle->topic_name), before, after);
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

void trace_message(const rmw_message_info_t& info, const char* topic) noexcept {
  trace_taken(id_of(info.publisher_gid, topic), info.source_timestamp);
}

}  // namespace tactus::detail
