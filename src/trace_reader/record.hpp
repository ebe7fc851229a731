#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tactus::recording {

/// The values of one JSON object, in no more detail than traces need.
class Fields {
public:
  struct Field {
    enum class Type : std::uint8_t { null, number, text, list };
    std::string key;
    Type type = Type::null;
    double number = 0;                    ///< Also 0 or 1 for a Boolean.
    std::optional<std::int64_t> integer;  ///< Since `number` cannot hold a time since 1970 in ns.
    std::string text;
    std::vector<double> list;  ///< Nested lists are flattened; what is no number is NaN.
  };

  Field& add(std::string_view key);
  /// Keeps the storage, so that reading a record allocates nothing.
  void clear() { size_ = 0; }

  // A key that is missing or null gives nothing. One of another type throws std::domain_error.
  [[nodiscard]] std::optional<double> number(std::string_view key) const;
  /// Exact where the file has an integer. A number beyond 64 bits gives the nearest that fits.
  [[nodiscard]] std::optional<std::int64_t> integer(std::string_view key) const;
  [[nodiscard]] std::string_view text(std::string_view key) const;
  [[nodiscard]] const std::vector<double>& list(std::string_view key) const;

private:
  [[nodiscard]] const Field* find(std::string_view key, Field::Type type) const;

  std::vector<Field> fields_;
  std::size_t size_ = 0;
};

/// One element of "traceEvents".
struct Record {
  Fields fields;
  Fields args;
};

struct Scan {
  Fields header;  ///< The keys beside "traceEvents".
  bool cut_short = false;
  std::string fault;  ///< Why the text is not JSON, other than by ending early,
  long line = 0;      ///< and where.
};

/// Calls `use` for each whole record of Chrome trace JSON, however that is laid out.
Scan scan(std::string_view text, const std::function<void(const Record&)>& use);

}  // namespace tactus::recording
