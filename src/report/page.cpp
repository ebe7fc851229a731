#include "report/page.hpp"

#include <fmt/compile.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "report/summary.hpp"

namespace tactus::report {
namespace {

using Json = nlohmann::json;

constexpr std::string_view data_mark = "/*DATA*/";
constexpr std::string_view page_template =
#include "page.inc"
    ;

Json json_of(Duration time) { return time < Duration::zero() ? Json() : Json(time.count()); }

Json json_of(const Distribution& times) {
  return {
      {"count", times.count},     {"mean", times.mean.count()}, {"median", times.median.count()},
      {"p99", times.p99.count()}, {"max", times.max.count()},   {"misses", times.misses},
      {"bins", times.bins}};
}

Json json_of(const recording::Call& call) {
  return {{"callback", call.callback},   {"release", call.release.count()},
          {"cause", call.cause},         {"transport", call.transport.count()},
          {"start", call.start.count()}, {"end", call.end.count()}};
}

Json json_of(const recording::Callback& callback, const CallbackSummary& summary) {
  Json chains = Json::array();
  for (const auto& link : callback.links) chains.push_back({link.chain, link.stage});
  return {{"name", to_string(callback.info)},
          {"node", callback.info.node},
          {"kind", to_string(callback.info.kind)},
          {"process", callback.process},
          {"pool", callback.pool},
          {"exclusiveGroup", callback.exclusive ? Json(callback.group) : Json()},
          {"unlinked", callback.unlinked},
          {"priority", callback.priority},
          {"chains", std::move(chains)},
          {"deadline", json_of(callback.deadline)},
          {"wait", json_of(summary.wait)},
          {"run", json_of(summary.run)},
          {"worst", json_of(summary.worst)},
          {"response", json_of(summary.response)}};
}

Json json_of(const recording::Chain& chain, const ChainSummary& summary) {
  Json hops = Json::array();
  for (const recording::Call& call : summary.worst) hops.push_back(json_of(call));
  Index reached = 0;
  for (const recording::Step& step : chain.steps) reached = std::max(reached, step.stage + 1);
  return {{"name", chain.name},
          {"deadline", json_of(chain.deadline)},
          {"isLinked", chain.is_linked},
          {"stages", chain.stages},
          {"reached", reached},
          {"latency", json_of(summary.latency)},
          {"origin", summary.origin.count()},
          {"worst", std::move(hops)}};
}

// Four numbers a call: callback, time since the start before, wait and run. As text, since
// millions of Json values would take far more time and memory.
std::string packed(const std::vector<recording::Call>& calls) {
  std::string text;
  Duration before{};
  for (const recording::Call& call : calls) {
    fmt::format_to(std::back_inserter(text), FMT_COMPILE("{}{},{},{},{}"), text.empty() ? "" : ",",
                   call.callback, (call.start - before).count(),
                   (call.start - call.release).count(), (call.end - call.start).count());
    before = call.start;
  }
  return "[" + text + "]";
}

// For each call 0, if it has no sender. Otherwise the sender's thread from 1, its index there less
// that of the sender before, and the time in transport.
std::string packed_senders(const std::vector<recording::Call>& calls) {
  std::string text;
  std::map<Index, std::int64_t> last;
  for (const recording::Call& call : calls) {
    if (!text.empty()) text += ',';
    if (const auto [thread, index] = call.sender; call.sender) {
      fmt::format_to(std::back_inserter(text), FMT_COMPILE("{},{},{}"), thread + 1,
                     index - std::exchange(last[thread], index), call.transport.count());
    } else {
      text += '0';
    }
  }
  return "[" + text + "]";
}

Json json_of(const recording::Recording& recording) {
  const Summary summary = summarise(recording);
  Json trace{{"file", recording.file},
             {"virtualTime", recording.virtual_time},
             {"gaps", gaps(recording)},
             {"binsPerDecade", Distribution::bins_per_decade}};
  for (const char* list : {"processes", "threads", "pools", "callbacks", "chains", "edges"}) {
    trace[list] = Json::array();
  }
  for (const recording::Process& process : recording.processes) {
    trace["processes"].push_back({{"name", process.name}, {"id", process.id}});
  }
  for (const recording::Thread& thread : recording.threads) {
    trace["threads"].push_back({{"name", thread.name},
                                {"process", thread.process},
                                {"packed", packed(thread.calls)},
                                {"packedSenders", packed_senders(thread.calls)}});
  }
  for (const recording::Pool& pool : recording.pools) {
    trace["pools"].push_back(
        {{"name", pool.name}, {"order", pool.order}, {"threads", pool.threads}});
  }
  for (std::size_t i = 0; i < recording.callbacks.size(); ++i) {
    trace["callbacks"].push_back(json_of(recording.callbacks[i], summary.callbacks[i]));
  }
  for (std::size_t i = 0; i < recording.chains.size(); ++i) {
    trace["chains"].push_back(json_of(recording.chains[i], summary.chains[i]));
  }
  for (const auto& [ends, calls] : summary.edges) {
    trace["edges"].push_back({ends.first, ends.second, calls});
  }
  return trace;
}

}  // namespace

std::string page(std::span<const recording::Recording> recordings) {
  Json traces = Json::array();
  for (const recording::Recording& recording : recordings) traces.push_back(json_of(recording));
  const std::size_t mark = page_template.find(data_mark);
  std::string html(page_template.substr(0, mark));
  // Without a '<', no name can end the script element that holds it.
  for (const char letter : traces.dump(-1, ' ', true, Json::error_handler_t::replace)) {
    if (letter == '<') {
      html += "\\u003c";
    } else {
      html += letter;
    }
  }
  return html += page_template.substr(mark + data_mark.size());
}

}  // namespace tactus::report
