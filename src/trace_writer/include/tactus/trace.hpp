#pragma once

#include <cstddef>
#include <string>

// One trace at a time records the calls of all executors of the process, present and future.
// Any thread may start and stop it, also from a callback.

namespace tactus {

inline constexpr std::size_t default_trace_capacity = 65536;

/// Begins a trace in the file `path`. Each worker gets a ring of `capacity` records of 32 bytes,
/// rounded up to a power of two: one for each call, and one for each chain that the call is on.
/// A background thread empties the rings; a full one drops and counts.
///
/// A file that exists is replaced only by a complete trace, which until then is PATH.partial.
/// To trace virtual time, create the VirtualTime first.
///
/// Throws std::logic_error during another trace, std::invalid_argument for a capacity outside
/// 1 to 2^26, and std::system_error if the file cannot be written.
void start_trace(const std::string& path, std::size_t capacity = default_trace_capacity);

/// Completes the trace, if there is one, with all calls that have ended; a normal exit does so too.
/// Throws std::system_error if a write has failed.
void stop_trace();

}  // namespace tactus
