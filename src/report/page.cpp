#include "report/page.hpp"

#include <fmt/compile.h>

#include <nlohmann/json.hpp>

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
  return {{"callback", call.callback},
          {"release", call.release.count()},
          {"start", call.start.count()},
          {"end", call.end.count()}};
}

Json json_of(const recording::Callback& callback, const CallbackSummary& summary) {
  Json chains = Json::array();
  for (const auto& link : callback.links) chains.push_back({link.chain, link.stage});
  return {{"name", to_string(callback.info)},
          {"node", callback.info.node},
          {"pool", callback.pool},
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
  for (const Hop& hop : summary.worst) {
    Json& behind = hops.emplace_back(json_of(hop.call))["behind"] = Json::array();
    for (const Hop::Obstacle& each : hop.behind) {
      behind.push_back(
          {{"callback", each.callback}, {"calls", each.calls}, {"time", each.time.count()}});
    }
  }
  return {{"name", chain.name},
          {"deadline", json_of(chain.deadline)},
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

Json json_of(const recording::Recording& recording) {
  const Summary summary = summarise(recording);
  Json trace{{"file", recording.file},
             {"virtualTime", recording.virtual_time},
             {"gaps", gaps(recording)},
             {"binsPerDecade", Distribution::bins_per_decade}};
  for (const char* list : {"threads", "pools", "callbacks", "chains", "edges"}) {
    trace[list] = Json::array();
  }
  for (const recording::Thread& thread : recording.threads) {
    trace["threads"].push_back({{"name", thread.name}, {"packed", packed(thread.calls)}});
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
