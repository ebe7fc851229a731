#include "config_file/members.hpp"

#include <yaml-cpp/emitter.h>
#include <yaml-cpp/emittermanip.h>

namespace tactus::detail {

std::string scalar(const std::string& text) {
  const std::string lower = lower_case(text);
  const bool is_plain =
      !lower.empty() && lower != "null" && lower.front() != '*' &&
      lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_/*") == std::string::npos;
  if (is_plain) return text;
  YAML::Emitter emitter;
  emitter << YAML::DoubleQuoted << text;
  return emitter.c_str();
}

Members members_of(const Selector& selector) {
  Members members;
  if (!selector.group_id.empty()) {
    members.add("group_id", scalar(selector.group_id));
    return members;
  }
  members.add("node", scalar(selector.node));
  if (selector.kind == CallbackKind::timer) {
    members.add("timer", selector.period ? exact_text(*selector.period) : scalar("*"));
  } else if (selector.kind) {
    members.add(tactus::to_string(*selector.kind), scalar(selector.name));
    if (selector.period) members.add("period", exact_text(*selector.period));
  }
  return members;
}

std::string chain_lines(const std::string& name, Members members,
                        const std::vector<std::vector<Selector>>& path) {
  members.texts.emplace_back("path:");
  std::string text =
      fmt::format("  {}:\n    {}\n", scalar(name), fmt::join(members.texts, "\n    "));
  for (const auto& stage : path) {
    std::vector<std::string> branches;
    branches.reserve(stage.size());
    for (const Selector& branch : stage) branches.push_back(members_of(branch).in_braces());
    text += fmt::format("      {}{}\n", stage.size() == 1 ? "- " : "- - ",
                        fmt::join(branches, "\n        - "));
  }
  return text;
}

}  // namespace tactus::detail
