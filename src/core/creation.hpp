#pragma once

#include <cstdint>

namespace tactus::detail {

/// Takes the next `SourceTraits::creation` of the process, as `describe` does. Any thread may call.
std::uint64_t next_creation() noexcept;

}  // namespace tactus::detail
