#pragma once

// What the readers of schedule, system and topology files see of a file. Whatever here cannot give
// what it is asked for throws a FileError with the file, the line and the cause.

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <tactus/time.hpp>
#include <utility>
#include <vector>

namespace tactus::detail {

using Words = std::vector<std::string_view>;

/// A scalar, list or map, and where it stands.
struct Value {
  enum class Shape { nothing, scalar, list, map };

  [[noreturn]] void fail(const std::string& cause) const;
  /// Such as "robot.yaml:12".
  [[nodiscard]] std::string origin() const;

  /// Never empty.
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] double number() const;
  [[nodiscard]] Duration duration() const;
  [[nodiscard]] std::size_t bytes(std::size_t most) const;
  /// Which of the lower-case `words` this is, in any letter case.
  [[nodiscard]] std::size_t index_in(const Words& words) const;
  template <class Meaning>
  [[nodiscard]] Meaning choice(
      std::initializer_list<std::pair<std::string_view, Meaning>> meanings) const {
    Words words;
    for (const auto& each : meanings) words.push_back(each.first);
    return meanings.begin()[index_in(words)].second;
  }

  /// Of a list. A lone value counts as a list of one, and nothing as a list of none.
  [[nodiscard]] std::span<const Value> items() const;
  /// Of a map, in the file's order.
  [[nodiscard]] std::span<const Value> members() const;
  /// The member with this lower-case key, in any letter case, or null. The lowest layer wins.
  [[nodiscard]] const Value* find(std::string_view wanted) const;
  [[nodiscard]] const Value& require(std::string_view wanted) const;
  /// Refuses a member whose key is in none of the lists.
  void allow_only(std::initializer_list<Words> lists) const;

  Shape shape = Shape::nothing;
  int line = 0;
  /// Members of a map have the same layer if they were written in the same map. Those that `<<`
  /// brought in have higher ones, and come later.
  int layer = 0;
  std::string key{};  ///< That it stands under; an item has its list's.
  std::string scalar{};
  std::shared_ptr<const std::vector<Value>> children{};  ///< Shared with its aliases.
  std::shared_ptr<const std::string> file{};
};

/// "use a, b or c" for a few `words`, and else the one that is nearest to `wrong`.
std::string advice(std::string_view wrong, const Words& words);

}  // namespace tactus::detail
