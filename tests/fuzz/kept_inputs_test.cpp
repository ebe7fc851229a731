#include <gtest/gtest.h>

#include <filesystem>

#include "config_file/encoding.hpp"
#include "fuzz/readers.hpp"

namespace tactus::fuzz {
namespace {

// An input's name says whether it is to be accepted: good-* or bad-*.
void expect_verdicts(const std::string& folder, bool (*reader)(std::string_view)) {
  for (const auto& input :
       std::filesystem::directory_iterator(TACTUS_SOURCE_DIR "/tests/fuzz/inputs/" + folder)) {
    const std::string name = input.path().filename();
    EXPECT_EQ(reader(detail::read_bytes(input.path())), name.starts_with("good-")) << name;
  }
}

TEST(KeptInputs, OfTheScheduleReader) { expect_verdicts("schedule", schedule_reader); }
TEST(KeptInputs, OfTheSystemReader) { expect_verdicts("system", system_reader); }
TEST(KeptInputs, OfTheTraceReader) { expect_verdicts("trace", trace_reader); }

}  // namespace
}  // namespace tactus::fuzz
