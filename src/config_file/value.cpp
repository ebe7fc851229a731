#include "config_file/value.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <tactus/file_error.hpp>

#include "config_file/quantity.hpp"
#include "util/text.hpp"

namespace tactus::detail {
namespace {

std::string key_text(const Value& value) {
  return value.key.empty() ? "the file" : cited(value.key);
}

template <class Parse>
auto parsed(const Value& value, Parse parse) {
  try {
    return parse(value.text());
  } catch (const std::invalid_argument& error) {
    value.fail(fmt::format("{}: {}", value.key, error.what()));
  }
}

}  // namespace

void Value::fail(const std::string& cause) const { throw FileError(*file, line, cause); }

std::string Value::origin() const { return fmt::format("{}:{}", *file, line); }

const std::string& Value::text() const {
  if (children) fail(key_text(*this) + " needs a single value, not a list or map");
  if (scalar.empty()) fail(key_text(*this) + " needs a value");
  return scalar;
}

bool Value::boolean() const {
  return index_in({"false", "true", "no", "yes", "off", "on"}) % 2 == 1;
}

std::int64_t Value::integer(std::int64_t least, std::int64_t most) const {
  const std::int64_t value = parsed(*this, parse_integer);
  if (value < least || value > most) {
    fail(fmt::format("{} must be from {} to {}, not {}", key_text(*this), least, most, value));
  }
  return value;
}

double Value::number() const { return parsed(*this, parse_number); }

Duration Value::duration() const { return parsed(*this, parse_duration); }

std::size_t Value::bytes(std::size_t most) const {
  const auto value = static_cast<std::size_t>(parsed(*this, parse_bytes));
  if (value > most) fail(fmt::format("{} can be at most {} MiB", key_text(*this), most >> 20U));
  return value;
}

std::size_t Value::index_in(const Words& words) const {
  const auto found = std::ranges::find(words, lower_case(text()));
  if (found == words.end()) {
    fail(fmt::format("{} cannot be {}; {}", key_text(*this), cited(scalar), advice(scalar, words)));
  }
  return static_cast<std::size_t>(found - words.begin());
}

std::span<const Value> Value::items() const {
  if (shape == Shape::list) return *children;
  return {this, shape == Shape::nothing ? 0U : 1U};
}

std::span<const Value> Value::members() const {
  if (shape == Shape::map) return *children;
  if (shape == Shape::nothing) return {};
  fail(fmt::format("{} needs keys with values, as in 'key: value', not {}", key_text(*this),
                   shape == Shape::list ? "a list" : cited(scalar)));
}

const Value* Value::find(std::string_view wanted) const {
  const Value* found = nullptr;
  for (const Value& member : members()) {
    if (member.key.size() != wanted.size() || lower_case(member.key) != wanted) continue;
    if (found != nullptr) {
      if (found->layer != member.layer) break;
      member.fail(fmt::format("key '{}' is given twice, first on line {}", wanted, found->line));
    }
    found = &member;
  }
  return found;
}

const Value& Value::require(std::string_view wanted) const {
  const Value* found = find(wanted);
  if (found == nullptr) fail(fmt::format("key '{}' is missing", wanted));
  return *found;
}

void Value::allow_only(std::initializer_list<Words> lists) const {
  Words keys;
  for (const Words& list : lists) keys.insert(keys.end(), list.begin(), list.end());
  for (const Value& member : members()) {
    if (std::ranges::find(keys, lower_case(member.key)) != keys.end()) continue;
    member.fail(fmt::format("unknown key {}; {}", cited(member.key), advice(member.key, keys)));
  }
}

std::string advice(std::string_view wrong, const Words& words) {
  constexpr std::size_t most_listed = 8;
  if (words.size() == 1) return fmt::format("use {}", words.front());
  if (words.size() <= most_listed) {
    return fmt::format("use {} or {}", fmt::join(words.begin(), words.end() - 1, ", "),
                       words.back());
  }
  return fmt::format("the nearest is '{}'",
                     nearest(lower_case(wrong), {words.begin(), words.end()}, 1).front());
}

}  // namespace tactus::detail
