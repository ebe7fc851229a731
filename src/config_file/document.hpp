#pragma once

#include <string>
#include <string_view>

#include "config_file/value.hpp"

namespace tactus::detail {

inline constexpr std::size_t most_nesting = 32;
/// Keys count too, and an alias counts as all that it stands for.
inline constexpr std::size_t most_values = 500'000;

/// The YAML or JSON in `bytes`, in any encoding that `decode` knows. Throws FileError for `file`.
Value parse_document(std::string_view bytes, const std::string& file);
Value load_document(const std::string& path);

}  // namespace tactus::detail
