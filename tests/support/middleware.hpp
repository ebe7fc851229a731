#pragma once

// For the tests that need what not every middleware has.

#include <rmw/rmw.h>

#include <string_view>

namespace tactus::test {

/// Of those that the tests have run on, only this one has content filters.
inline bool is_fast_dds() {
  return std::string_view(rmw_get_implementation_identifier()).starts_with("rmw_fastrtps");
}

/// It knows no incompatible QoS and no deadlines, a service is not a pair of topics, and a message
/// to another context arrives only after the call that publishes it.
inline bool is_zenoh() {
  return std::string_view(rmw_get_implementation_identifier()).starts_with("rmw_zenoh");
}

}  // namespace tactus::test
