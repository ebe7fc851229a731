#pragma once

// Numbers as people type them, in files and flags. No function here depends on the locale.
// Those that parse throw std::invalid_argument, which says what is wrong with the text.

#include <cstdint>
#include <string>
#include <string_view>
#include <tactus/time.hpp>

namespace tactus::detail {

inline constexpr Duration longest_duration = std::chrono::hours(10'000);

/// Exact, and never negative: "100ms", "100 ms", "0.1s", "250µs".
Duration parse_duration(std::string_view text);
/// "4096", "4KiB", "1.5 MB".
std::int64_t parse_bytes(std::string_view text);
std::int64_t parse_integer(std::string_view text);
/// Always finite.
double parse_number(std::string_view text);

/// Changes only A to Z.
std::string lower_case(std::string_view text);
/// In quotation marks, and cut short if it would flood a message.
std::string cited(std::string_view text);

}  // namespace tactus::detail
