#pragma once

#include "trace_reader/recording.hpp"

namespace tactus::recording {

/// Makes a combined recording as if its traces had begun only at `time`: without the calls that
/// ended earlier, the passes that began earlier, and the messages.
void skip_until(Duration time, Recording& recording);

}  // namespace tactus::recording
