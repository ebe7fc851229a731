#include "fuzz/readers.hpp"

#include <array>

#include "analysis/analysis.hpp"
#include "analysis/from_trace.hpp"
#include "analysis/trace_schedule.hpp"
#include "analysis/trace_system.hpp"
#include "config/schedule.hpp"
#include "config_file/document.hpp"
#include "config_file/reader.hpp"
#include "config_file/writer.hpp"
#include "native/context.hpp"
#include "report/page.hpp"
#include "trace_reader/combine.hpp"
#include "workload/load.hpp"
#include "workload/run.hpp"
#include "workload/system_writer.hpp"

namespace tactus::fuzz {
namespace {

// Ends at the first sign that it would take long.
void simulate_if_small(const workload::System& system) {
  std::size_t size = system.nodes.size();
  Duration shortest = std::chrono::seconds(1);
  for (const workload::NodeSpec& node : system.nodes) {
    for (const workload::CallbackSpec& callback : node.callbacks) {
      size += 1 + (callback.primes + callback.reply.size) / 1000;
      if (callback.call) size += callback.call->size / 1000;
      for (const workload::TopicEnd& end : callback.publish) size += 1 + end.size / 1000;
      if (callback.info.period > Duration::zero())
        shortest = std::min(shortest, callback.info.period);
    }
  }
  if (size > 300) return;
  detail::init_without_signals(0, nullptr);
  workload::run(system, {.duration = 3 * shortest,
                         .threads = 2,
                         .virtual_time = true,
                         .progress = [](Duration) { shutdown(); }});
}

}  // namespace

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
    simulate_if_small(workload::read_system(detail::parse_document(bytes, "input")));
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
  const std::array pages{recording::combine({trace}, "one"),
                         recording::combine({trace, trace}, "two")};
  report::page(pages);
  for (const recording::Recording& each : pages) {
    const analysis::Observation seen(each);
    analysis::analyse(analysis::model_of(seen));
    analysis::analyse(analysis::model_of(seen, analysis::schedule_of(each), {.cores = 2}));
    std::vector<std::string> warnings;
    if (seen.first <= seen.last) workload::system_text(analysis::system_of(seen, warnings));
  }
  return true;
}

}  // namespace tactus::fuzz
