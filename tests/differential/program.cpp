#include "program.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <set>
#include <sstream>
#include <stdexcept>

namespace differential {
namespace {

struct Form {
  std::size_t names;
  std::set<std::string> options = {};
  bool ends_with_executor = false;
};

const std::map<std::string, Form> forms = {
    {"node", {1}},
    {"group", {2, {"reentrant", "manual"}}},
    {"subscription",
     {2,
      {"topic", "depth", "keep-all", "best-effort", "transient-local", "intra-process",
       "serialized", "generic", "pool", "filtered"}}},
    {"service", {2, {"deferred"}}},
    {"client", {3}},
    {"timer", {2, {"wall", "period", "stopped"}}},
    {"action-server", {2}},
    {"action-client", {3}},
    {"qos-events", {2, {"publisher"}}},
    {"waitable", {2, {"announced", "half-announced"}}},
    {"feed", {1, {"count", "second-guard", "rejected", "incompatible", "leave"}}},
    {"reply", {1}},
    {"feedback", {1}},
    {"finish", {1}},
    {"cancel", {1}},
    {"reset", {1}},
    {"filter", {1, {"clear"}}},
    {"listen", {1, {"clear"}}},
    {"throw",
     {1, {"add_to_wait_set", "is_ready", "take_data", "create_message", "pool-empty", "call"}}},
    {"time", {0, {"forward", "back"}}},
    {"move", {2, {}, true}},
    {"drop", {1}},
    {"start", {1, {"once", "future"}, true}},
    {"stop", {1, {}, true}},
    {"restart", {1, {}, true}},
    {"renew", {1, {}, true}},
    {"spin", {1, {"once", "all", "future"}, true}},
    {"spin-node", {2, {"once", "all", "future"}, true}},
    {"check", {0}},
};
const std::set<std::string> executors = {"a", "b", "stock", "stock-events", "none"};
const std::set<std::string> numbered = {"topic", "depth", "period", "count", "forward", "back"};
constexpr int largest_number = 1000;

std::string_view key_of(std::string_view option) { return option.substr(0, option.find('=')); }

/// The number after the equals sign, or -1.
int value_of(std::string_view option) {
  option.remove_prefix(std::min(key_of(option).size() + 1, option.size()));
  int value = -1;
  const std::string digits(option);
  const char* end = digits.data() + digits.size();
  return std::from_chars(digits.data(), end, value).ptr == end ? value : -1;
}

void check_option(const Step& step, const std::string& option) {
  const std::string key(key_of(option));
  const auto& known = forms.at(step.verb).options;
  if (!known.contains(key)) {
    throw std::invalid_argument(fmt::format("'{}' has no option '{}'; it has [{}]", step.verb, key,
                                            fmt::join(known, ", ")));
  }
  if (!numbered.contains(key)) {
    if (key != option) throw std::invalid_argument(fmt::format("'{}' takes no number", key));
  } else if (value_of(option) < 0 || value_of(option) > largest_number) {
    throw std::invalid_argument(fmt::format("'{}' needs =0 to ={}", key, largest_number));
  }
}

Step parse_step(std::vector<std::string> words) {
  Step step;
  if (words[0] == "in") {
    if (words.size() < 3 || words[1].size() < 2 || !words[1].ends_with(':')) {
      throw std::invalid_argument("expected 'in ENTITY: STEP'");
    }
    step.host = words[1].substr(0, words[1].size() - 1);
    words.erase(words.begin(), words.begin() + 2);
  }
  step.verb = words[0];
  if (!forms.contains(step.verb)) {
    throw std::invalid_argument(fmt::format("unknown verb '{}'", step.verb));
  }
  const Form& form = forms.at(step.verb);
  if (words.size() <= form.names) {
    throw std::invalid_argument(fmt::format("'{}' needs {} name(s)", step.verb, form.names));
  }
  const auto first_option = words.begin() + 1 + static_cast<std::ptrdiff_t>(form.names);
  step.names.assign(words.begin() + 1, first_option);
  step.options.assign(first_option, words.end());
  if (form.ends_with_executor && !executors.contains(step.names.back())) {
    throw std::invalid_argument(fmt::format("unknown executor '{}'; there are [{}]",
                                            step.names.back(), fmt::join(executors, ", ")));
  }
  for (const std::string& option : step.options) check_option(step, option);
  return step;
}

}  // namespace

bool Step::has(std::string_view option) const {
  return std::ranges::any_of(options, [&](const auto& each) { return key_of(each) == option; });
}

int Step::number(std::string_view option, int otherwise) const {
  for (const std::string& each : options) {
    if (key_of(each) == option) return value_of(each);
  }
  return otherwise;
}

std::string to_text(const Step& step) {
  std::string text = step.host.empty() ? step.verb : "in " + step.host + ": " + step.verb;
  for (const std::string& name : step.names) text += " " + name;
  for (const std::string& option : step.options) text += " " + option;
  return text;
}

std::string to_text(const Program& program) {
  std::string text;
  for (const Step& step : program) text += to_text(step) + "\n";
  return text;
}

Program parse(const std::string& text) {
  Program program;
  std::istringstream lines(text);
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    std::istringstream rest(line.substr(0, line.find('#')));
    std::vector<std::string> words;
    for (std::string word; rest >> word;) words.push_back(word);
    try {
      if (!words.empty()) program.push_back(parse_step(words));
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(fmt::format("line {}: {}", number, error.what()));
    }
  }
  return program;
}

bool is_keyword(const std::string& word) {
  return word == "in" || executors.contains(word) ||
         std::ranges::any_of(forms, [&](const auto& form) {
           return form.first == word || form.second.options.contains(word);
         });
}

}  // namespace differential
