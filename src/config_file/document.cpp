#include "config_file/document.hpp"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <set>
#include <sstream>
#include <tactus/file_error.hpp>
#include <unordered_map>

#include "config_file/encoding.hpp"
#include "config_file/quantity.hpp"

namespace tactus::detail {
namespace {

using Shape = Value::Shape;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

std::string too_deep() {
  return fmt::format("lists and maps can be nested at most {} deep", most_nesting);
}

std::string too_much() {
  return fmt::format("a file can hold at most {} values and {} MiB of text, with aliases expanded",
                     most_values, most_file_bytes >> 20U);
}

// Builds values from the parser's events. yaml-cpp's own tree would take keys twice over, and could
// not be stopped at a limit.
class Builder final : public YAML::EventHandler {
public:
  explicit Builder(const std::string& file) : file_(std::make_shared<std::string>(file)) {}

  Value root;
  YAML::Mark start;  // Of the latest document.

private:
  struct Weight {
    std::size_t values = 0;
    std::size_t bytes = 0;
  };
  struct Open {
    Value value;
    YAML::anchor_t anchor;
    Weight before;
    std::vector<Value> children{};
    std::optional<Value> key{};  // In a map: the key that waits for its value.
    std::unordered_map<std::string, int> key_lines{};
  };

  void OnDocumentStart(const YAML::Mark& mark) override { start = mark; }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    finish(begin(Shape::nothing, mark), anchor, {1, 0});
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& text) override {
    Value value = begin(Shape::scalar, mark, {1, text.size()});
    if (!is_utf8(text)) value.fail("this text is not UTF-8; save the file as UTF-8");
    value.scalar = text;
    finish(std::move(value), anchor, {1, text.size()});
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw FileError(*file_, mark.line + 1, "an alias holds itself");
    const auto& [original, weight] = found->second;
    Value value = begin(original.shape, mark, weight);
    value.scalar = original.scalar;
    value.children = original.children;
    place(std::move(value));
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Shape::list, mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Shape::map, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override {
    merge(open_.back());
    close();
  }

  Value begin(Shape shape, const YAML::Mark& mark, Weight weight = {1, 0}) {
    Value value{.shape = shape, .line = mark.line + 1, .file = file_};
    if (!open_.empty()) {
      const Open& parent = open_.back();
      constexpr std::size_t enough_for_messages = 100;
      value.key = parent.key ? parent.key->scalar : parent.value.key.substr(0, enough_for_messages);
      if (parent.key) value.line = parent.key->line;
    }
    total_ = {total_.values + weight.values, total_.bytes + weight.bytes};
    if (total_.values > most_values || total_.bytes > most_file_bytes) value.fail(too_much());
    return value;
  }

  void open(Shape shape, const YAML::Mark& mark, YAML::anchor_t anchor) {
    const Weight before = total_;
    open_.push_back({begin(shape, mark), anchor, before});
    if (open_.size() > most_nesting) open_.back().value.fail(too_deep());
  }

  void close() {
    Open last = std::move(open_.back());
    open_.pop_back();
    last.value.children = std::make_shared<std::vector<Value>>(std::move(last.children));
    finish(std::move(last.value), last.anchor,
           {total_.values - last.before.values, total_.bytes - last.before.bytes});
  }

  void finish(Value value, YAML::anchor_t anchor, Weight weight) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = {value, weight};
    place(std::move(value));
  }

  void place(Value value) {
    if (open_.empty()) {
      if (value.shape == Shape::nothing) return;
      // To yaml-cpp, a mistyped first key and the comment after it are a document of their own.
      if (root.shape == Shape::scalar) throw YAML::ParserException(start, "text above has no key");
      if (root.shape != Shape::nothing) value.fail("a second document starts here; keep one");
      root = std::move(value);
      return;
    }
    Open& parent = open_.back();
    if (parent.value.shape == Shape::map && !parent.key) {
      if (value.scalar.empty()) value.fail("a key must be a word; is there a comma too many?");
      parent.key = std::move(value);
      return;
    }
    if (parent.key) check_member(parent, value);
    parent.key.reset();
    parent.children.push_back(std::move(value));
  }

  static void check_member(Open& map, const Value& member) {
    // Between braces, "work: 1,5ms" reads as "work: 1" and a key "5ms" with no value.
    if (member.shape == Shape::nothing && is_digit(member.key.front()) && !map.children.empty()) {
      const Value& previous = map.children.back();
      if (!previous.scalar.empty() && is_digit(previous.scalar.back())) {
        member.fail(
            fmt::format("{}: {} has a comma; write a decimal point, and no thousands separator",
                        previous.key, cited(previous.scalar + "," + member.key)));
      }
    }
    if (const auto [first, is_new] = map.key_lines.emplace(member.key, member.line); !is_new) {
      member.fail(
          fmt::format("key {} is given twice, first on line {}", cited(member.key), first->second));
    }
  }

  // "<<: *alias" brings in the members that the map does not give itself. Keys may be names,
  // so their case counts here; Value::find settles keywords that differ only in it.
  static void merge(Open& map) {
    const auto found = std::ranges::find(map.children, "<<", &Value::key);
    if (found == map.children.end()) return;
    const Value sources = std::move(*found);
    map.children.erase(found);
    std::set<std::string> given;
    for (const Value& member : map.children) given.insert(member.key);
    for (const Value& source : sources.items()) {
      const int first_layer = map.children.empty() ? 0 : map.children.back().layer + 1;
      for (const Value& member : source.members()) {
        if (given.insert(member.key).second) map.children.emplace_back(member).layer += first_layer;
      }
    }
  }

  std::shared_ptr<const std::string> file_;
  std::vector<Open> open_;
  std::unordered_map<YAML::anchor_t, std::pair<Value, Weight>> anchors_;
  Weight total_;
};

// yaml-cpp holds all tokens between brackets in memory before it reports the first, so the worst
// cases must be turned away before it starts. The margins leave room for signs in comments.
void refuse_floods(std::string_view text, const std::string& file) {
  long line = 1;
  std::size_t depth = 0;
  std::size_t signs = 0;
  for (const char letter : text) {
    if (letter == '\n') ++line;
    if (letter == '[' || letter == '{') ++depth;
    if ((letter == ']' || letter == '}') && depth > 0) --depth;
    if (depth > 0 && std::string_view(",:[{?&*!\"'").find(letter) != std::string_view::npos) {
      signs += letter == '"' || letter == '\'' ? 1 : 4;  // A JSON value has two quotation marks.
    }
    if (depth > 30 * most_nesting) throw FileError(file, line, too_deep());
    if (signs > 7 * most_values) throw FileError(file, line, too_much());
  }
}

// JSON escapes a character beyond U+FFFF as two halves, which yaml-cpp refuses.
std::string with_whole_escapes(std::string text) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == std::string::npos || text[first] != '{') return text;
  const auto half_at = [&](std::size_t at, unsigned base) -> std::optional<unsigned> {
    unsigned code = 0;
    if (at + 6 > text.size() || text.compare(at, 2, "\\u") != 0) return {};
    std::from_chars(&text[at + 2], &text[at + 6], code, 16);
    return code - base < 0x400 ? std::optional(code - base) : std::nullopt;
  };
  std::string whole;
  for (std::size_t at = 0; at < text.size();) {
    const auto high = half_at(at, 0xD800);
    if (const auto low = high ? half_at(at + 6, 0xDC00) : std::nullopt) {
      whole += fmt::format("\\U{:08X}", 0x10000 + (*high << 10U) + *low);
      at += 12;
    } else {
      const std::size_t length = text[at] == '\\' ? 2 : 1;
      whole.append(text, at, length);
      at += length;
    }
  }
  return whole;
}

std::string cause_of(const YAML::Exception& error, std::string_view text) {
  std::string cause = "not valid YAML or JSON: " + error.msg;
  if (error.msg.find("anchor") != std::string::npos ||
      error.msg.find("alias") != std::string::npos) {
    return cause + "; text that starts with * or & needs quotation marks";
  }
  for (const auto& [sign, hint] : {std::pair("\n\t", "YAML is indented with spaces only"),
                                   {":\xC2\xA0", "a colon is followed by a no-break space"},
                                   {"// ", "a comment starts with #, not //"},
                                   {"```", "remove the lines with ```"}}) {
    if (text.find(sign) != std::string_view::npos) cause += fmt::format("; {}", hint);
  }
  return cause;
}

}  // namespace

Value parse_document(std::string_view bytes, const std::string& file) try {
  const std::string text = with_whole_escapes(decode(bytes, file));
  refuse_floods(text, file);
  // The mark keeps yaml-cpp from guessing the encoding again.
  std::istringstream stream("\xEF\xBB\xBF" + text);
  Builder builder(file);
  try {
    YAML::Parser parser(stream);
    // At a stray comma yaml-cpp reports empty documents without end.
    constexpr int most_documents = 8;
    for (int count = 0; parser.HandleNextDocument(builder); ++count) {
      if (count == most_documents) throw YAML::ParserException(builder.start, "a stray sign");
    }
  } catch (const YAML::Exception& error) {
    throw FileError(file, error.mark.line + 1, cause_of(error, text));
  }
  if (builder.root.shape == Shape::nothing) throw FileError(file, 1, "the file is empty");
  return std::move(builder.root);
} catch (const std::bad_alloc&) {
  throw FileError(file, 0, "there is not enough memory to read this file");
}

Value load_document(const std::string& path) { return parse_document(read_bytes(path), path); }

}  // namespace tactus::detail
