#include <fmt/format.h>

#include "config_file/encoding.hpp"
#include "config_file/quantity.hpp"
#include "config_file/refusal.hpp"

namespace tactus::detail {
namespace {

using namespace std::literals;
using tactus::testing::expect_refusals;

void read_work(const Value& root) {
  root.allow_only({{"work", "other"}});
  (void)root.require("work").duration();
}

template <class Text>
std::string bytes_of(const Text& text, bool big_endian) {
  std::string bytes;
  for (const auto unit : text) {
    for (std::size_t i = 0; i < sizeof unit; ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof unit - 1 - i : i));
    }
  }
  return bytes;
}

TEST(Input, DurationsAreExactHoweverTheyAreSpelt) {
  for (const char* text : {"100ms", "100 ms", "0.1s", ".1 S", "100000us", "100000µs", "100000 μs",
                           "1e8ns", "1E-1s", "+0100.00MS", "100\u00A0ms"}) {
    EXPECT_EQ(parse_duration(text), 100ms) << text;
  }
  EXPECT_EQ(parse_duration("1.5min"), 90s);
  EXPECT_EQ(parse_duration("0"), 0s);
  EXPECT_EQ(parse_duration("35999999.999999999s"), 10'000h - 1ns);
}

TEST(Input, SizesAndIntegers) {
  EXPECT_EQ(parse_bytes("4 KiB"), 4096);
  EXPECT_EQ(parse_bytes("1.5MB"), 1'500'000);
  EXPECT_EQ(parse_integer("-20"), -20);
  EXPECT_EQ(parse_integer("10.0"), 10);
  EXPECT_THROW(parse_integer("10.5"), std::invalid_argument);
  EXPECT_THROW(parse_integer("0x10"), std::invalid_argument);
  EXPECT_THROW(parse_number("nan"), std::invalid_argument);
}

TEST(Input, EveryEncodingGivesTheSameValuesAndLines) {
  std::vector<std::string> files{"# é\na: 1\nWork: 250µs\n", "\uFEFF# é\r\na: 1\r\nWork: 250µs\r\n",
                                 "# caf\xE9\ra: 1\rWork: 250µs\x1A",
                                 "{\n\t\"a\":1,\n\t\"Work\":\"250\\u00b5s\"}"};
  for (const bool big_endian : {false, true}) {
    files.push_back(bytes_of(u"\uFEFF# 😀\r\na: 1\r\nWork: 250µs"s, big_endian));
    files.push_back(bytes_of(u"# é\na: 1\nWork: 250µs"s, big_endian));
    files.push_back(bytes_of(U"\uFEFF# é\na: 1\nWork: 250µs"s, big_endian));
  }
  for (const std::string& file : files) {
    const Value root = parse_document(file, "f");
    EXPECT_EQ(root.require("work").duration(), 250us);
    EXPECT_EQ(root.require("work").origin(), "f:3");
  }
}

TEST(Input, JsonMayEscapeACharacterAsTwoHalves) {
  const Value root = parse_document(R"({"a": "\ud83d\uDE00\u00e9 \\ud83d\\ude00"})", "f");
  EXPECT_EQ(root.require("a").text(), R"(😀é \ud83d\ude00)");
}

TEST(Input, AliasesAndMergesAreExpanded) {
  const Value root = parse_document("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\n---\n", "f");
  EXPECT_EQ(root.require("b").require("x").text(), "1");
  EXPECT_EQ(root.require("b").require("y").text(), "3");
  const Value other_case = parse_document("a: &a {y: 2}\nb: {<<: *a, Y: 3}", "f");
  EXPECT_EQ(other_case.require("b").require("y").text(), "3");
}

TEST(Input, MergedKeysKeepTheirCaseAndKeywordsTakeTheFirst) {
  const Value root =
      parse_document("{<<: [{<<: {AB: 1}, Ab: 2}, {aB: 3, Ab: 4, c: 5}], C: 6}", "f");
  std::string members;
  for (const Value& member : root.members()) members += member.key + member.text() + " ";
  EXPECT_EQ(members, "C6 Ab2 AB1 aB3 c5 ");
  EXPECT_EQ(root.require("ab").text(), "2");
  EXPECT_EQ(root.require("c").text(), "6");
  expect_refusals(read_work, {{"<<: {work: 1ms, Work: 2ms}", "1: key 'work' is given twice"}});
}

TEST(Input, WhatIsAmbiguousIsRefused) {
  expect_refusals(read_work,
                  {
                      {"\nwork: 100", "2: work: '100' has no unit"},
                      {"work: 5m", "1: work: '5m' has an unknown unit"},
                      {"work: 1,5ms", "1: work: '1,5ms' has a comma"},
                      {"{work: 1,5ms}", "1: work: '1,5ms' has a comma"},
                      {"work: -1ms", "1: work: '-1ms' is negative"},
                      {"work: 0.5ns", "1: work: '0.5ns' is finer than a nanosecond"},
                      {"work: 1e30s", "1: work: '1e30s' is too large"},
                      {"work: 1ms\nwork: 2ms", "2: key 'work' is given twice, first on line 1"},
                      {"work: 1ms\nWORK: 2ms", "2: key 'work' is given twice, first on line 1"},
                      {"work:\n\nother: 1", "1: 'work' needs a value"},
                      {"work: [1ms]", "1: 'work' needs a single value"},
                      {"wrok: 1ms", "1: unknown key 'wrok'; use work or other"},
                      {"\nwork: 250\xB5s", "2: this text is not UTF-8"},
                      {"work: 1ms\n---\nwork: 2ms", "3: a second document"},
                  });
}

TEST(Input, WhatIsNotYamlIsRefused) {
  expect_refusals(
      read_work,
      {
          {"# nothing\n", "1: the file is empty"},
          {"just words", "1: the file needs keys with values"},
          {"a: 1\nb: [1, 2}", "2: not valid YAML"},
          {",", "1: not valid YAML"},
          {"a:\xC2\xA0 1\n# note\nb: 2",
           "3: not valid YAML or JSON: text above has no key; a colon is followed by a no-break"},
          {"\177ELF\2\1\1\0"s, "1: control character 0x02"},
          {"\xFF\xFE"
           "a\0\n\0b"s,
           "2: the file starts as UTF-16LE"},
          {"a:\u00A01\nb: 2",
           "2: not valid YAML or JSON: illegal map value; a colon is followed by a no-break space"},
          {R"({"work": "1\u0000\n"})", R"(1: work: '1\x00\x0a')"},
          {"a: &a [*a]", "1: an alias holds itself"},
      });
}

TEST(Input, LimitsHold) {
  std::string laughs = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n";
  for (int i = 1; i < 10; ++i) {
    laughs += fmt::format("a{0}: &a{0} [*a{1}", i, i - 1);
    for (int copy = 1; copy < 10; ++copy) laughs += fmt::format(", *a{}", i - 1);
    laughs += "]\n";
  }
  expect_refusals(
      read_work,
      {
          {laughs, "6: a file can hold at most 500000 values"},
          {std::string(33, '[') + std::string(33, ']'),
           "1: lists and maps can be nested at most 32"},
          {std::string(1'000'000, '['), "1: lists and maps can be nested at most 32"},
          {"[" + std::string(1'000'000, ','), "1: a file can hold at most 500000 values"},
      });
  EXPECT_THROW(read_bytes("/dev/zero"), FileError);
  EXPECT_THROW(read_bytes("/"), FileError);
}

}  // namespace
}  // namespace tactus::detail
