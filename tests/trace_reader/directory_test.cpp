#include "trace_reader/directory.hpp"

#include <tactus/file_error.hpp>

#include "support/robot.hpp"
#include "trace_reader/sample.hpp"
#include "trace_reader/small_trace.hpp"

namespace tactus::recording {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Directory : public test::Timing {
protected:
  void write(const std::string& name, const std::string& text) const {
    std::ofstream(folder + "/" + name) << text;
  }
  static std::string trace_of(const std::string& process, int start) {
    SmallTrace trace(process, start, 1);
    return trace.call(trace.callback("/" + process, "", 0), 10, 10, 12).takes("a", 9).closed();
  }
  static std::string refusal_of(const std::string& path) {
    try {
      load_directory(path);
    } catch (const FileError& error) {
      return error.what();
    }
    return "accepted";
  }
};

TEST_F(Directory, PassesOverOtherFiles) {
  write("1-a.json", trace_of("a", 0));
  write("1-b.trace", "\xEF\xBB\xBF\n" + trace_of("b", 1));
  write("page.html", "<p>\"tactus_trace_version\"");
  write("chrome.json", R"({"traceEvents":[]})");
  write("empty.log", "");
  std::filesystem::create_directory(folder + "/older.json");
  std::filesystem::create_symlink("nowhere", folder + "/link.json");
  const Recording run = load_combined(folder + "/");
  EXPECT_EQ(run.processes.size(), 2);
  EXPECT_THAT(gaps(run), testing::IsEmpty());
}

TEST_F(Directory, CanBeReadForOneRun) {
  write("1-a.json", trace_of("a", 0));
  write("2-b.json", trace_of("b", 1));
  EXPECT_THAT(load_directory(folder, "2-").processes,
              ElementsAre(testing::Field(&Process::name, "b")));
}

TEST_F(Directory, NamesWhatItLeavesOut) {
  write("a.json", trace_of("a", 0));
  write("b.json", trace_of("a", 0));
  write("c.json", "");
  write("d.json", sample("8000.000", "8000,000"));
  write("e.json", sample("version\":1", "version\":2"));
  write("f.json", "// A comment\n" + sample());
  const Recording run = load_directory(folder);
  EXPECT_EQ(run.processes.size(), 1);
  EXPECT_THAT(
      gaps(run),
      ElementsAre(HasSubstr("b.json: it is a copy of"), HasSubstr("c.json: the file is empty"),
                  HasSubstr("d.json:16: not valid JSON"),
                  HasSubstr("e.json: the trace has version 2"), HasSubstr("f.json")));
}

TEST_F(Directory, OpensWhereverOneTraceIsCut) {
  write("a.json", trace_of("a", 0));
  const std::string text = trace_of("b", 1);
  for (std::size_t size = 0; size < text.size(); ++size) {
    write("b.json", text.substr(0, size));
    const Recording run = load_directory(folder);
    ASSERT_THAT(gaps(run), ElementsAre(HasSubstr("b.json"))) << size;
    ASSERT_EQ(run.threads.at(0).calls.at(0).start, std::chrono::milliseconds(10)) << size;
  }
}

TEST_F(Directory, NamesOnlyAFewOfManyTracesThatWereCutShort) {
  for (int i = 0; i < 10; ++i) write(std::to_string(i) + ".json", SmallTrace("a", i, 1).text);
  EXPECT_THAT(gaps(load_directory(folder)), ElementsAre(testing::EndsWith("6.json, and 3 more")));
}

TEST_F(Directory, TakesATraceOfTheFirstRelease) {
  write("new.json", trace_of("a", 0));
  write("old.json", sample());
  const Recording run = load_directory(folder);
  EXPECT_EQ(run.processes.at(1).name, "old.json");
  EXPECT_EQ(run.chains.at(1).steps.size(), 4);
  EXPECT_THAT(gaps(run), testing::Contains(HasSubstr("are drawn from 0: old.json")));
}

TEST_F(Directory, SaysWhyItRefuses) {
  EXPECT_THAT(refusal_of(folder + "/absent"), HasSubstr("absent: cannot read: No such file"));
  EXPECT_THAT(refusal_of(folder), HasSubstr("the directory has no trace; make some with"));
  write("a.json", "");
  EXPECT_THAT(refusal_of(folder), HasSubstr("a.json: the file is empty"));
}

}  // namespace
}  // namespace tactus::recording
