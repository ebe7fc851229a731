#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace differential {

/// One line of a program: `[in HOST:] VERB NAME... OPTION...`. docs/testing.md lists the verbs.
struct Step {
  std::string verb;
  std::vector<std::string> names;
  std::vector<std::string> options = {};  ///< Each is `word` or `word=number`.
  std::string host = {};                  ///< The entity whose callback takes the step, if any.

  [[nodiscard]] bool has(std::string_view option) const;
  [[nodiscard]] int number(std::string_view option, int otherwise) const;
};

/// Any list of steps is a program, since a step that names something missing is skipped. That
/// lets the shrinker remove whichever it likes.
using Program = std::vector<Step>;

std::string to_text(const Step& step);
std::string to_text(const Program& program);

/// Throws std::invalid_argument, naming the line.
Program parse(const std::string& text);

/// Whether it is a verb, an option or the name of an executor.
bool is_keyword(const std::string& word);

}  // namespace differential
