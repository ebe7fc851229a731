#include "trace_reader/record.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>
#include <stdexcept>

namespace tactus::recording {
namespace {

using Json = nlohmann::json;
using Type = Fields::Field::Type;

// Takes the parser's events, and so never holds more than one record.
class Scanner {
public:
  Scanner(std::string_view text, const std::function<void(const Record&)>& use)
      : text_(text), use_(use) {}

  bool null() { return list_ == nullptr || number(NAN); }
  bool boolean(bool value) { return number(value ? 1 : 0); }
  bool number_integer(std::int64_t value) { return number(static_cast<double>(value), value); }
  bool number_unsigned(std::uint64_t value) {
    return number(static_cast<double>(value), std::min<std::uint64_t>(value, INT64_MAX));
  }
  bool number_float(double value, const std::string& text) {
    // Some tools write a whole number with ".0".
    std::int64_t whole = 0;
    const char* end = text.data() + text.size();
    const bool is_whole =
        text.ends_with(".0") && std::from_chars(text.data(), end, whole).ec == std::errc{};
    return is_whole ? number(value, whole) : number(value);
  }
  bool binary(Json::binary_t& /*value*/) { return null(); }
  bool string(std::string& value) {
    if (Fields::Field* field = add(Type::text)) field->text = value;
    return null();
  }
  bool key(std::string& name) {
    key_ = name;
    return true;
  }

  bool start_object(std::size_t /*size*/) {
    if (skipped_ == 0 && place_ == Place::outside) {
      place_ = Place::header;
    } else if (skipped_ == 0 && place_ == Place::events) {
      place_ = Place::record;
      record_.fields.clear();
      record_.args.clear();
    } else if (skipped_ == 0 && place_ == Place::record && key_ == "args") {
      place_ = Place::args;
    } else {
      ++skipped_;
    }
    return true;
  }
  bool start_array(std::size_t /*size*/) {
    if (skipped_ == 0 && place_ == Place::header && key_ == "traceEvents") {
      place_ = Place::events;
      return true;
    }
    if (Fields::Field* field = add(Type::list)) (list_ = &field->list)->clear();
    ++skipped_;
    return true;
  }
  bool end_array() { return end_object(); }
  bool end_object() {
    if (skipped_ > 0) {
      if (--skipped_ == 0) list_ = nullptr;
      return true;
    }
    if (place_ == Place::record) use_(record_);
    place_ = static_cast<Place>(static_cast<int>(place_) - 1);
    return true;
  }

  bool parse_error(std::size_t read, const std::string& /*token*/, const Json::exception& error) {
    result.cut_short = read > text_.size();
    if (result.cut_short) return false;
    constexpr std::size_t most_shown = 200;
    const std::string_view message = error.what();
    const std::size_t place_ends = message.find(": ");
    result.fault = message.substr(place_ends == std::string::npos ? 0 : place_ends + 2, most_shown);
    result.line = std::ranges::count(text_.substr(0, read - 1), '\n') + 1;
    return false;
  }

  Scan result;

private:
  enum class Place { outside, header, events, record, args };  // Each lies in the one before.

  Fields::Field* add(Type type) {
    if (skipped_ > 0 || place_ == Place::outside || place_ == Place::events) return nullptr;
    Fields& fields = place_ == Place::header   ? result.header
                     : place_ == Place::record ? record_.fields
                                               : record_.args;
    Fields::Field& field = fields.add(key_);
    field.type = type;
    return &field;
  }
  bool number(double value, std::optional<std::int64_t> integer = {}) {
    if (list_ != nullptr) list_->push_back(value);
    if (Fields::Field* field = add(Type::number)) {
      field->number = value;
      field->integer = integer;
    }
    return true;
  }

  std::string_view text_;
  const std::function<void(const Record&)>& use_;
  Place place_ = Place::outside;
  std::size_t skipped_ = 0;  // Open lists and objects below `place_`.
  std::vector<double>* list_ = nullptr;
  std::string key_;
  Record record_;
};

}  // namespace

Fields::Field& Fields::add(std::string_view key) {
  if (size_ == fields_.size()) fields_.emplace_back();
  fields_[size_].key = key;
  return fields_[size_++];
}

const Fields::Field* Fields::find(std::string_view key, Field::Type type) const {
  constexpr std::array names{"null", "a number", "text", "a list"};
  for (std::size_t i = 0; i < size_; ++i) {
    if (fields_[i].key != key) continue;
    if (fields_[i].type == type) return &fields_[i];
    throw std::domain_error("'" + std::string(key) + "' must be " + names[static_cast<int>(type)]);
  }
  return nullptr;
}

std::optional<double> Fields::number(std::string_view key) const {
  const Field* field = find(key, Type::number);
  return field != nullptr ? std::optional(field->number) : std::nullopt;
}

std::optional<std::int64_t> Fields::integer(std::string_view key) const {
  constexpr double largest = 9.2e18;
  const Field* field = find(key, Type::number);
  if (field == nullptr) return {};
  return field->integer ? *field->integer
                        : std::llround(std::clamp(field->number, -largest, largest));
}

std::string_view Fields::text(std::string_view key) const {
  const Field* field = find(key, Type::text);
  return field != nullptr ? field->text : std::string_view();
}

const std::vector<double>& Fields::list(std::string_view key) const {
  static const std::vector<double> empty;
  const Field* field = find(key, Type::list);
  return field != nullptr ? field->list : empty;
}

Scan scan(std::string_view text, const std::function<void(const Record&)>& use) {
  Scanner scanner(text, use);
  Json::sax_parse(text.data(), text.data() + text.size(), &scanner);
  return std::move(scanner.result);
}

}  // namespace tactus::recording
