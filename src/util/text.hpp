#pragma once

#include <string>
#include <string_view>
#include <tactus/time.hpp>
#include <vector>

namespace tactus::detail {

/// The exact value in the largest unit that keeps it whole, such as "1500us".
std::string exact_text(Duration duration);
/// Three digits or so, such as "1.50 ms".
std::string rounded_text(Duration duration);

/// Up to `most` of `names`, those most like `wanted` first.
std::vector<std::string> nearest(std::string_view wanted, std::vector<std::string> names,
                                 std::size_t most);

/// Aligned columns: the first to the left, the others to the right.
std::string table_text(const std::vector<std::vector<std::string>>& rows);

}  // namespace tactus::detail
