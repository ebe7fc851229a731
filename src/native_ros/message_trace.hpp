#pragma once

// Tells the trace which message a call has taken, so that a report can find the call that sent it.

#include <rmw/types.h>

#include "trace_writer/messages.hpp"

namespace tactus::detail {

void trace_message(const rmw_message_info_t& info, const char* topic) noexcept;

/// Call it in a subscription's call, with what the middleware says of the message.
inline void note_taken(const rmw_message_info_t& info, const char* topic) noexcept {
  if (is_call_traced()) [[unlikely]] {
    trace_message(info, topic);
  }
}

}  // namespace tactus::detail
