#include "fuzz/readers.hpp"

#include "analysis/analysis.hpp"
#include "analysis/from_trace.hpp"
#include "report/page.hpp"
#include "sched/schedule.hpp"
#include "schedule/document.hpp"
#include "schedule/reader.hpp"
#include "schedule/writer.hpp"
#include "workload/load.hpp"

namespace tactus::fuzz {

bool schedule_reader(std::string_view bytes) {
  const auto read = [](std::string_view text) {
    return detail::read_schedule(detail::parse_document(text, "input"), false);
  };
  Schedule schedule;
  try {
    schedule = read(bytes);
  } catch (const FileError&) {
    return false;
  }
  detail::check(schedule, false);
  const std::string written = detail::schedule_text(schedule);
  if (detail::schedule_text(read(written)) != written) {
    throw std::logic_error("this does not read back as it was written:\n" + written);
  }
  return true;
}

bool system_reader(std::string_view bytes) {
  try {
    workload::read_system(detail::parse_document(bytes, "input"));
    return true;
  } catch (const FileError&) {
    return false;
  }
}

bool trace_reader(std::string_view bytes) {
  recording::Recording trace;
  try {
    trace = recording::parse(std::string(bytes), "input");
  } catch (const FileError&) {
    return false;
  }
  report::page({&trace, 1});
  analysis::analyse(analysis::model_of(trace));
  analysis::analyse(analysis::model_of(trace, analysis::schedule_of(trace), {}));
  return true;
}

}  // namespace tactus::fuzz
