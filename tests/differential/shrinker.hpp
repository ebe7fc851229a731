#pragma once

#include <functional>

#include "program.hpp"

namespace differential {

/// A program that still `fails`, and from which no single step, option, host or group can be
/// taken without it passing.
Program shrink(Program program, const std::function<bool(const Program&)>& fails);

}  // namespace differential
