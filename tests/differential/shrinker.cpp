#include "shrinker.hpp"

#include <algorithm>

namespace differential {
namespace {

/// The programs that are a little simpler than this one in step `at`.
std::vector<Program> simpler(const Program& program, std::size_t at) {
  std::vector<Program> found;
  const Step& step = program[at];
  if (!step.host.empty()) found.emplace_back(program)[at].host.clear();
  for (const std::string& option : step.options) {
    std::erase(found.emplace_back(program)[at].options, option);
  }
  if (step.verb == "group") {  // Its entities go to the node's default group.
    Program& merged = found.emplace_back(program);
    merged.erase(merged.begin() + static_cast<std::ptrdiff_t>(at));
    for (Step& each : merged) std::ranges::replace(each.names, step.names[0], step.names[1]);
  }
  return found;
}

}  // namespace

Program shrink(Program program, const std::function<bool(const Program&)>& fails) {
  const auto adopt = [&](const Program& candidate) {
    if (!fails(candidate)) return false;
    program = candidate;
    return true;
  };
  for (std::string before; before != to_text(program);) {
    before = to_text(program);
    // From the end, since later steps depend on earlier ones.
    for (auto length = std::ssize(program) / 2; length > 0; length /= 2) {
      for (auto end = std::ssize(program); end >= length; end -= length) {
        Program shorter = program;
        shorter.erase(shorter.begin() + (end - length), shorter.begin() + end);
        adopt(shorter);
      }
    }
    for (std::size_t at = 0; at < program.size();) {
      if (!std::ranges::any_of(simpler(program, at), adopt)) ++at;
    }
  }
  return program;
}

}  // namespace differential
