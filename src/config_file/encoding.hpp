#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace tactus::detail {

inline constexpr std::size_t most_file_bytes = std::size_t{8} << 20U;

/// The content of a file or pipe of at most `most_file_bytes`. Throws FileError.
std::string read_bytes(const std::string& path);

/// Turns UTF-8, UTF-16 or UTF-32 with any line ends into UTF-8 with "\n" and no byte-order mark.
/// Bytes of a legacy code page pass, since they do no harm in a comment. Throws FileError.
std::string decode(std::string_view bytes, const std::string& file);

bool is_utf8(std::string_view text);

}  // namespace tactus::detail
