#pragma once

// Tells the trace which messages of the middleware a call took and published, so that a reader can
// link the two calls, also across processes. Times are those of the system clock.
//
// Any thread may call. Nothing here blocks or allocates, or has an effect outside a traced call.

#include <array>
#include <cstdint>

#include "dispatch/worker.hpp"

namespace tactus::detail {

using PublisherId = std::array<std::uint8_t, 16>;  ///< An rmw gid.

/// Whether this thread is in a callback that a trace records.
inline bool is_call_traced() noexcept {
  const Worker* worker = current_worker;
  return worker != nullptr && worker->cause != 0 && worker->run.job != nullptr;
}

void trace_taken(const PublisherId& publisher, std::int64_t source_time_ns) noexcept;
/// The message's source time lies from `before_ns` to `after_ns`.
void trace_published(const PublisherId& publisher, std::int64_t before_ns,
                     std::int64_t after_ns) noexcept;

}  // namespace tactus::detail
