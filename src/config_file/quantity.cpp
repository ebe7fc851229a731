#include "config_file/quantity.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <span>
#include <stdexcept>

namespace tactus::detail {
namespace {

struct Unit {
  std::string_view name;
  std::int64_t factor;
};

// The micro sign and the Greek letter mu look alike, and keyboards give either.
constexpr auto time_units = std::to_array<Unit>({{"ns", 1},
                                                 {"us", 1'000},
                                                 {"\u00B5s", 1'000},
                                                 {"\u03BCs", 1'000},
                                                 {"ms", 1'000'000},
                                                 {"s", 1'000'000'000},
                                                 {"min", 60'000'000'000},
                                                 {"h", 3'600'000'000'000}});
constexpr auto size_units = std::to_array<Unit>(
    {{"", 1}, {"b", 1}, {"kb", 1'000}, {"kib", 1 << 10}, {"mb", 1'000'000}, {"mib", 1 << 20}});

[[noreturn]] void refuse(std::string_view text, std::string_view cause) {
  throw std::invalid_argument(fmt::format("{} {}", cited(text), cause));
}

std::string_view without_leading_space(std::string_view text) {
  // Word processors put no-break spaces before units.
  for (const std::string_view space : {" ", "\t", "\u00A0", "\u202F"}) {
    while (text.starts_with(space)) text.remove_prefix(space.size());
  }
  return text;
}

// A number, and the word that follows it.
struct Quantity {
  explicit Quantity(std::string_view whole) : text(whole) {
    std::string_view rest = without_leading_space(text.substr(0, text.find_last_not_of(' ') + 1));
    if (rest.starts_with('+')) rest.remove_prefix(1);
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), value);
    if (error == std::errc::result_out_of_range) refuse(text, "is out of range");
    if (error != std::errc() || !std::isfinite(value)) refuse(text, "is not a number");
    digits = rest.substr(0, static_cast<std::size_t>(end - rest.data()));
    unit = lower_case(without_leading_space(rest.substr(digits.size())));
    if (unit.starts_with(',')) {
      refuse(text, "has a comma; write a decimal point, and no thousands separator");
    }
  }

  // Works on the digits, because a double holds neither 0.1 nor every count of nanoseconds.
  [[nodiscard]] std::int64_t times(std::int64_t factor, std::string_view if_not_whole) const {
    if (value == 0) return 0;
    if (std::abs(value) * static_cast<double>(factor) > 1e18) refuse(text, "is too large");
    std::string significant(digits.substr(0, digits.find_first_of("eE")));
    std::erase_if(significant, [](char letter) { return letter == '.' || letter == '-'; });
    significant.erase(significant.find_last_not_of('0') + 1);
    significant.erase(0, significant.find_first_not_of('0'));
    if (significant.size() > 18) refuse(text, "has too many digits");
    const std::int64_t mantissa = std::stoll(significant);
    auto exponent =
        std::lround(std::log10(std::abs(value)) - std::log10(static_cast<double>(mantissa)));
    __extension__ auto product = static_cast<__int128>(mantissa) * factor;
    for (; exponent > 0; --exponent) product *= 10;
    for (; exponent < 0; ++exponent, product /= 10) {
      if (product % 10 != 0) refuse(text, if_not_whole);
    }
    return static_cast<std::int64_t>(value < 0 ? -product : product);
  }

  [[nodiscard]] std::int64_t factor(std::span<const Unit> units, std::string_view advice) const {
    const auto found = std::ranges::find(units, unit, &Unit::name);
    if (found == units.end()) {
      refuse(text, fmt::format("has {} unit; use {}", unit.empty() ? "no" : "an unknown", advice));
    }
    if (value < 0) refuse(text, "is negative");
    return found->factor;
  }

  std::string_view text;
  std::string_view digits;
  std::string unit;
  double value = 0;
};

}  // namespace

Duration parse_duration(std::string_view text) {
  const Quantity quantity(text);
  if (quantity.value == 0 && quantity.unit.empty()) return Duration::zero();
  const auto factor = quantity.factor(time_units, "ns, us, ms, s, min or h, as in 100ms");
  const Duration duration(quantity.times(factor, "is finer than a nanosecond"));
  if (duration > longest_duration) refuse(text, "is longer than the limit of 10000h");
  return duration;
}

std::int64_t parse_bytes(std::string_view text) {
  const Quantity quantity(text);
  return quantity.times(quantity.factor(size_units, "B, kB, KiB, MB or MiB"),
                        "is not a whole number of bytes");
}

std::int64_t parse_integer(std::string_view text) {
  const Quantity quantity(text);
  if (!quantity.unit.empty()) refuse(text, "is not a whole number");
  return quantity.times(1, "is not a whole number");
}

double parse_number(std::string_view text) {
  const Quantity quantity(text);
  if (!quantity.unit.empty()) refuse(text, "is not a number");
  return quantity.value;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string cited(std::string_view text) {
  std::size_t shown = std::min<std::size_t>(text.size(), 80);
  // Not within a character.
  while (shown > 0 && shown < text.size() && (text[shown] & 0xC0) == 0x80) --shown;
  std::string safe;  // For a terminal, and on one line.
  for (const char letter : text.substr(0, shown)) {
    safe +=
        letter >= '\0' && letter < ' ' ? fmt::format("\\x{:02x}", +letter) : std::string{letter};
  }
  return fmt::format("'{}{}'", safe, shown < text.size() ? "..." : "");
}

}  // namespace tactus::detail
