#pragma once

// When a subscription gets its first content filter or loses it, Fast DDS makes a new DDS reader,
// which keeps no listener but the one for matches. The reader gets no message before it has matched
// a publisher, so a match is the time to listen again.

#include "listening/rcl.hpp"

namespace tactus::detail::listening {

/// A match is announced while the new reader is being made. The subscription then still points to
/// the old one, which is gone.
inline constexpr Duration time_to_make_a_reader = std::chrono::milliseconds(20);

/// Has each match notify the KeyedListeners of the subscription's rmw handle. Only for Fast DDS,
/// and only if the user has no handler for matches, whose slot this takes.
void listen_for_matches(const rcl_subscription_t& subscription);

}  // namespace tactus::detail::listening
