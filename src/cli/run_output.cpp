#include "cli/output.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <unordered_map>

#include "util/text.hpp"

namespace tactus::cli {
namespace {

using detail::rounded_text;
using workload::Results;
using workload::Spread;
using OrderedJson = nlohmann::ordered_json;
using Rows = std::vector<std::vector<std::string>>;

double microseconds(Duration duration) { return static_cast<double>(duration.count()) / 1e3; }

OrderedJson json_of(const workload::Traffic& traffic) {
  return {{"received", traffic.received},
          {"lost", traffic.lost},
          {"late", traffic.late},
          {"too_late", traffic.too_late}};
}

OrderedJson json_of(const Spread& spread) {
  return {{"mean_us", microseconds(spread.mean())},
          {"deviation_us", microseconds(spread.deviation())},
          {"min_us", microseconds(spread.min())},
          {"max_us", microseconds(spread.max())}};
}

OrderedJson json_of(const workload::ChainResult& chain) {
  OrderedJson json = {{"count", chain.latency.count()}};
  json.update(json_of(chain.latency));
  json.update({{"p50_us", microseconds(chain.p50)},
               {"p95_us", microseconds(chain.p95)},
               {"p99_us", microseconds(chain.p99)},
               {"drops", chain.drops},
               {"deadline_misses", chain.deadline_misses},
               {"from", from_word(chain.from_start)},
               {"to", to_word(chain.to_start)}});
  if (chain.in_trace) {
    json["in_trace"] = {{"count", chain.in_trace->passes},
                        {"mean_us", microseconds(chain.in_trace->latency.mean)},
                        {"max_us", microseconds(chain.in_trace->latency.worst)}};
  }
  return json;
}

OrderedJson json_of(const workload::TimerResult& timer) {
  OrderedJson json = {{"node", timer.info.node}, {"period_us", microseconds(timer.info.period)}};
  if (timer.info.kind == CallbackKind::task) json["task"] = timer.info.name;
  json.update({{"calls", timer.calls},
               {"jitter_us", microseconds(timer.interval.deviation())},
               {"mean_us", microseconds(timer.interval.mean())},
               {"min_us", microseconds(timer.interval.min())},
               {"max_us", microseconds(timer.interval.max())}});
  return json;
}

OrderedJson json_of(const workload::InputResult& input) {
  OrderedJson json = {{"node", input.node}, {"kind", to_string(input.kind)}, {"name", input.name}};
  json.update(json_of(input.traffic));
  json.update(json_of(input.latency));
  return json;
}

std::string shown(Duration figure, const Spread& of) {
  if (of.count() == 0) return "-";
  return figure < Duration::zero() ? "-" + rounded_text(-figure) : rounded_text(figure);
}

// A table with a heading, or nothing if it has no other row.
std::string table(Rows rows) {
  constexpr std::size_t most_rows = 50;
  if (rows.size() == 1) return "";
  if (rows.size() <= 1 + most_rows) return detail::table_text(rows) + "\n";
  const std::size_t left_out = rows.size() - 1 - most_rows;
  rows.resize(1 + most_rows);
  return fmt::format("{}... and {} more, which --json lists\n\n", detail::table_text(rows),
                     left_out);
}

// One row for all receivers of a topic or service, and one for a service's replies.
std::string input_table(const Results& results) {
  struct Sum {
    std::string name;
    workload::Traffic traffic{};
    Spread latency{};
  };
  std::vector<Sum> sums;
  std::unordered_map<std::string, std::size_t> places;
  for (const workload::InputResult& input : results.inputs) {
    const std::string name = input.name + (input.kind == CallbackKind::client ? " (replies)" : "");
    const auto [place, is_new] = places.emplace(name, sums.size());
    if (is_new) sums.push_back({name});
    sums[place->second].traffic += input.traffic;
    sums[place->second].latency += input.latency;
  }
  Rows rows{{"topic or service", "received", "lost", "late", "too late", "mean wait", "max"}};
  for (const auto& [name, traffic, latency] : sums) {
    rows.push_back({name, std::to_string(traffic.received), std::to_string(traffic.lost),
                    std::to_string(traffic.late), std::to_string(traffic.too_late),
                    shown(latency.mean(), latency), shown(latency.max(), latency)});
  }
  return table(std::move(rows));
}

std::string timer_table(const Results& results) {
  Rows rows{{"timer", "period", "calls", "mean period", "jitter", "min", "max"}};
  for (const auto& [info, calls, interval] : results.timers) {
    rows.push_back({info.name.empty() ? info.node : info.node + " " + info.name,
                    rounded_text(info.period), std::to_string(calls),
                    shown(interval.mean(), interval), shown(interval.deviation(), interval),
                    shown(interval.min(), interval), shown(interval.max(), interval)});
  }
  return table(std::move(rows));
}

std::string note_on_names(const workload::ChainResult& chain) {
  if (chain.known_as.empty()) return "";
  return fmt::format(
      "There are two definitions of {0}. The row {0} has the system file's.\n"
      "The row {1} has the one that traces and tactus report call {0}.\n\n",
      chain.known_as, chain.name);
}

std::string note_on_counting(const workload::ChainResult& chain) {
  if (!chain.in_trace || chain.in_trace->passes == 0) return "";
  const Distribution& traced = chain.in_trace->latency;
  const auto differ = [](Duration one, Duration other) {
    return std::chrono::abs(one - other) > std::max(one, other) / 20;
  };
  if (!differ(traced.mean, chain.latency.mean()) && !differ(traced.worst, chain.latency.max()))
    return "";
  return fmt::format(
      "The row {} follows the data through joins and stores. A trace shows only calls,\n"
      "so tactus report gives {} a mean of {} and a worst pass of {}.\n\n",
      chain.name, chain.name_in_traces(), rounded_text(traced.mean), rounded_text(traced.worst));
}

std::string chain_table(const Results& results) {
  Rows rows{{"chain", "passes", "mean", "p50", "p95", "p99", "max", "drops", "missed deadlines",
             "counted from"}};
  std::string notes;
  for (const workload::ChainResult& chain : results.chains) {
    const Spread& latency = chain.latency;
    rows.push_back({chain.name, std::to_string(latency.count()), shown(latency.mean(), latency),
                    shown(chain.p50, latency), shown(chain.p95, latency), shown(chain.p99, latency),
                    shown(latency.max(), latency), std::to_string(chain.drops),
                    chain.deadline == forever ? "-" : std::to_string(chain.deadline_misses),
                    span_text(chain.from_start, chain.to_start)});
    notes += note_on_names(chain) + note_on_counting(chain);
  }
  return table(std::move(rows)) + notes;
}

std::string with_share(std::uint64_t part, std::uint64_t whole) {
  if (part == 0) return "0";
  return fmt::format("{} ({:.2f} %)", part,
                     100.0 * static_cast<double>(part) / static_cast<double>(whole));
}

}  // namespace

std::string json_text(const Results& results) {
  OrderedJson json = {{"duration_us", microseconds(results.elapsed)},
                      {"interrupted", results.interrupted},
                      {"published", results.published}};
  json.update(json_of(results.traffic));
  json["cpu_percent"] = std::round(results.cpu_percent * 1e3) / 1e3;
  json["max_rss_kb"] = results.max_rss_kb;
  json["chains"] = OrderedJson::object();
  for (const auto& chain : results.chains) json["chains"][chain.name] = json_of(chain);
  json["timers"] = OrderedJson::array();
  for (const auto& timer : results.timers) json["timers"].push_back(json_of(timer));
  json["inputs"] = OrderedJson::array();
  for (const auto& input : results.inputs) json["inputs"].push_back(json_of(input));
  return json.dump(2) + "\n";
}

std::string tables_text(const Results& results) {
  const workload::Traffic& traffic = results.traffic;
  return input_table(results) + timer_table(results) + chain_table(results) +
         fmt::format(
             "{} {}: published {}, received {}, lost {}, late {}, too late {}\n"
             "CPU {:.1f} % of one core, memory {:.1f} MiB\n",
             results.interrupted ? "Interrupted after" : "In", rounded_text(results.elapsed),
             results.published, traffic.received,
             with_share(traffic.lost, traffic.received + traffic.lost),
             with_share(traffic.late, traffic.received),
             with_share(traffic.too_late, traffic.received), results.cpu_percent,
             static_cast<double>(results.max_rss_kb) / 1024);
}

}  // namespace tactus::cli
