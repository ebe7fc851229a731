#pragma once

#include <cstddef>

namespace tactus::detail::os {

/// Threads that write within the same this many bytes slow each other down.
inline constexpr std::size_t cache_line = 64;

/// Asks for memory that will soon be needed. After a sleep little is left in the caches, and misses
/// that are asked for together overlap. Any address will do, even a stale one.
template <std::size_t Bytes>
void prefetch(const void* start) noexcept {
#pragma GCC unroll 8
  for (std::size_t at = 0; at < Bytes + cache_line - alignof(std::max_align_t); at += cache_line) {
    __builtin_prefetch(static_cast<const char*>(start) + at);
  }
  asm volatile("");  // GCC drops the call of a function that does nothing but prefetch.
}

}  // namespace tactus::detail::os
