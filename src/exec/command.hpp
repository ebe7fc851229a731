#pragma once

// Running another program so that its caller cannot tell that `tactus` stands in between.

#include <span>

namespace tactus::exec {

/// A program and its arguments. A null pointer must follow them, as in `argv`.
using Command = std::span<char* const>;

/// Replaces this process. If that fails it says why, and exits with 127 or 126 as a shell does.
[[noreturn]] void become(Command command);
/// Runs the command as a child, passes signals on to it, and returns its status from `waitpid`.
/// Those signals stay blocked. The process must have one thread.
int run_and_wait(Command command);
/// Ends this process in the way that `status` describes, by an exit or a signal.
[[noreturn]] void end_as(int status);

}  // namespace tactus::exec
