#pragma once

#include <memory>

namespace tactus::detail {

/// A message, request or response of any type.
using Message = std::shared_ptr<const void>;

}  // namespace tactus::detail
