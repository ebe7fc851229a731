#pragma once

// What the writers of schedule files and of system files share.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <tactus/schedule.hpp>
#include <vector>

#include "config_file/quantity.hpp"
#include "util/text.hpp"

namespace tactus::detail {

/// `text` as YAML, in quotation marks if it needs them.
std::string scalar(const std::string& text);

/// The members of a map. Those that have their default value are left out.
struct Members {
  void add(std::string_view key, const std::string& value, bool needed = true) {
    if (needed) texts.push_back(fmt::format("{}: {}", key, value));
  }
  void add_number(std::string_view key, std::int64_t value) {
    add(key, std::to_string(value), value != 0);
  }
  void add_duration(std::string_view key, Duration value) {
    add(key, exact_text(value), value > Duration::zero());
  }
  void add_pool(const std::string& pool, std::string_view implied) {
    add("pool", scalar(pool), !pool.empty() && pool != implied);
  }
  [[nodiscard]] std::string in_braces() const {
    return fmt::format("{{{}}}", fmt::join(texts, ", "));
  }

  std::vector<std::string> texts;
};

Members members_of(const Selector& selector);

/// An entry of `chains`: `members`, and then the path.
std::string chain_lines(const std::string& name, Members members,
                        const std::vector<std::vector<Selector>>& path);

}  // namespace tactus::detail
