#pragma once

namespace tactus::preload {

/// The definition of `symbol` that this library hides, or null. Its library then stays loaded.
void* original_of(const char* symbol);

}  // namespace tactus::preload
