#pragma once

// The life of the process. Any thread may call. Nodes also work without `init`.

#include <functional>
#include <string>
#include <vector>

namespace tactus {

/// From here on, SIGINT and SIGTERM call `shutdown`; a second one ends the process. After a
/// shutdown it starts afresh.
void init(int argc = 0, const char* const* argv = nullptr);
/// What `init` was given.
std::vector<std::string> arguments();

/// False from `shutdown` until the next `init`.
bool ok() noexcept;
/// Ends every spin call, sleep and wait, now and later. It does not wait for them.
void shutdown();
/// Has the next `shutdown` call `action`, on the thread that shuts down, once `ok` is false.
/// After a signal, the process waits for that before it exits.
void on_shutdown(std::function<void()> action);

}  // namespace tactus
