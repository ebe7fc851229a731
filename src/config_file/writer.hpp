#pragma once

#include <string>
#include <tactus/callback.hpp>
#include <tactus/schedule.hpp>
#include <vector>

namespace tactus::detail {

/// The schedule file that reads back as `schedule`.
std::string schedule_text(const Schedule& schedule);

/// A schedule file, ready to edit, that has `current`'s pools and chains, and a rule for each of
/// `callbacks` that says what `current` says about it.
std::string template_text(const Schedule& current, const std::vector<CallbackInfo>& callbacks);

}  // namespace tactus::detail
