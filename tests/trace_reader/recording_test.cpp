#include "trace_reader/recording.hpp"

#include <gmock/gmock.h>

#include <tactus/file_error.hpp>

#include "trace_reader/sample.hpp"

namespace tactus::recording {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

std::size_t calls_in(const Recording& recording) {
  std::size_t calls = 0;
  for (const Thread& thread : recording.threads) calls += thread.calls.size();
  return calls;
}

std::string refusal_of(const std::string& bytes) {
  try {
    parse(bytes, "t.json");
  } catch (const FileError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Recording, OpensVersion1) {
  const Recording trace = load(sample_path);
  EXPECT_TRUE(trace.virtual_time);
  EXPECT_THAT(gaps(trace), testing::ElementsAre(HasSubstr("12 calls are missing")));
  ASSERT_EQ(trace.threads.size(), 2);
  EXPECT_EQ(trace.threads[1].name, "control");
  ASSERT_EQ(trace.threads[0].calls.size(), 5);
  EXPECT_EQ(trace.threads[0].calls[0].end, 101'000'250ns);
  EXPECT_EQ(trace.threads[0].calls[0].cause, none);

  const Call& late = trace.threads[0].calls[4];
  EXPECT_EQ(std::tuple(late.release, late.start, late.end), std::tuple(201ms, 209ms, 214ms));
  EXPECT_EQ(to_string(trace.callbacks.at(late.callback).info), "/filter topic /points");
  EXPECT_EQ(to_string(trace.callbacks.at(late.cause).info), "/lidar timer 100ms");
  EXPECT_EQ(trace.callbacks[late.callback].depth, 5);
  EXPECT_EQ(trace.callbacks[late.callback].links.at(0).stage, 1);
  EXPECT_EQ(trace.callbacks[late.callback].deadline, forever);

  const Callback& task = trace.callbacks.at(3);
  EXPECT_EQ(std::tuple(task.info.name, task.priority, task.deadline), std::tuple("régler", 7, 5ms));
  const Pool& pool = trace.pools.at(task.pool);
  EXPECT_EQ(std::tuple(pool.order, pool.os_priority, pool.cpus),
            std::tuple("priority", 80, std::vector{1}));
  EXPECT_EQ(trace.chains.at(0).deadline, 10ms);
  EXPECT_EQ(trace.chains[0].steps.at(3).origin, 200ms);
}

TEST(Recording, KeepsEveryWholeRecordWhereverTheFileIsCut) {
  const std::string text = sample();
  const std::size_t calls_begin = text.find(R"({"ph":"X")");
  const std::size_t calls_end = text.rfind(R"({"ph":"M")");
  std::size_t whole = 0;
  for (std::size_t size = text.find('['); size < text.size() - 1; ++size) {
    if (size > calls_begin && size < calls_end && text.substr(size - 2, 2) == "}}") ++whole;
    if (size < calls_begin && size % 16 != 0) continue;
    const Recording trace = parse(text.substr(0, size), "t.json");
    ASSERT_TRUE(trace.cut_short) << size;
    ASSERT_EQ(calls_in(trace), whole) << size;
  }
  EXPECT_EQ(whole, 6);
  EXPECT_EQ(calls_in(parse(text.substr(0, calls_end + 3) + std::string(99, '\0'), "t.json")), 6);
}

TEST(Recording, OpensAsOtherToolsSaveIt) {
  std::string wide = "\xFF\xFE";
  for (const char letter : sample("é", "e")) wide += {letter, '\0'};
  std::string version_last = sample(R"("tactus_trace_version":1,)", "");
  version_last.insert(version_last.rfind('}'), R"(,"tactus_trace_version":1)");
  for (const std::string& text :
       {"\xEF\xBB\xBF" + sample(), wide, sample("\n", "\r\n"), sample("\n", ""),
        sample(",", ",\n    "), version_last,
        sample(R"("pid":1,)", R"("new":{"args":[{"ts":"x"}]},)"),
        sample("[\n", R"([{"ph":"X","ts":1},{"ph":"i","args":{"callback":"x"}},7,[],)")}) {
    const Recording trace = parse(text, "t.json");
    EXPECT_FALSE(trace.cut_short);
    EXPECT_EQ(calls_in(trace), 6);
    EXPECT_EQ(trace.threads.at(0).calls.at(1).start, 101'000'250ns);
  }
}

TEST(Recording, KeepsTheNanosecondsOfASystemTime) {
  for (const std::string time : {"1800000000000000001", "1800000000000000001.0"}) {
    const std::string keys = R"("steady_origin_ns":1e3,"system_origin_ns":)" + time + ",";
    const Recording trace = parse(sample(R"("virtual_time":true,)", keys), "t.json");
    const Process::Origin origin = trace.processes.at(0).origin.value_or(Process::Origin{});
    EXPECT_EQ(std::tuple(origin.steady, origin.system), std::tuple(1us, 1800000000000000001ns));
  }
}

TEST(Recording, ALaterDescriptionReplacesAnEarlierOne) {
  const Recording trace = parse(sample(R"("id":3,"kind")", R"("id":1,"kind")"), "t.json");
  EXPECT_EQ(trace.callbacks.at(0).info.node, "/map");
  EXPECT_EQ(trace.callbacks.back().pool, none);
}

TEST(Recording, SaysWhyItRefuses) {
  EXPECT_EQ(refusal_of(" \n"), "t.json: the file is empty");
  EXPECT_THAT(refusal_of("version: 1\nnodes: []\n"), HasSubstr("not a Tactus trace"));
  EXPECT_THAT(refusal_of(R"({"traceEvents":[]})"), HasSubstr("not a Tactus trace"));
  EXPECT_THAT(refusal_of(std::string(100'000, '[')), HasSubstr("not a Tactus trace"));
  EXPECT_THAT(refusal_of(R"({"traceEvents":[{"ph":4}],"tactus_trace_version":2})"),
              HasSubstr("version 2, and this Tactus reads version 1; open it with a newer"));
  EXPECT_THAT(refusal_of(sample("version\":1", "version\":\"1\"")), HasSubstr("must be a number"));
  EXPECT_THAT(refusal_of(sample("8000.000", "8000,000")), HasSubstr("t.json:16: not valid JSON"));
  EXPECT_EQ(refusal_of(sample("8000.000", "-1")),
            "t.json: record 15 of 'traceEvents': 'dur' is out of range");
  EXPECT_THAT(refusal_of(sample("209000.000", "1e300")), HasSubstr("'ts' is out of range"));
  EXPECT_THAT(refusal_of(sample("[[1,1]]", "[[1]]")), HasSubstr("'chains' must have 2 numbers"));
  EXPECT_THROW(load("/no/such/trace.json"), FileError);
  EXPECT_THROW(load(TACTUS_SOURCE_DIR), FileError);
}

TEST(Recording, IsToldFromOtherFiles) {
  EXPECT_TRUE(looks_like_trace(sample_path));
  EXPECT_FALSE(looks_like_trace(TACTUS_SOURCE_DIR "/CMakePresets.json"));
}

}  // namespace
}  // namespace tactus::recording
