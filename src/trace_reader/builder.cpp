#include "trace_reader/builder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace tactus::recording {
namespace {

constexpr double largest_small = 1e9;
constexpr double largest_large = static_cast<double>(longest_time.count());

std::int64_t checked(double value, std::string_view key, double least, double most) {
  if (value >= least && value <= most) return std::llround(value);
  throw std::domain_error(fmt::format("'{}' is out of range", key));
}

int small(double value, std::string_view key) {
  return static_cast<int>(checked(value, key, 0, largest_small));
}
int small(const Fields& fields, std::string_view key) {
  return small(fields.number(key).value_or(0), key);
}
std::int64_t large(const Fields& fields, std::string_view key) {
  return checked(fields.number(key).value_or(0), key, 0, largest_large);
}

Duration from_us(std::optional<double> value, std::string_view key, double least = -largest_large) {
  if (!value) throw std::domain_error(fmt::format("the record needs '{}'", key));
  return Duration(checked(*value * 1000, key, least, largest_large));
}

// A span too long to matter, such as the period of a timer that is never meant to fire, is cut.
Duration span(const Fields& args, std::string_view key, Duration absent) {
  const auto value = args.number(key);
  return value ? Duration(checked(std::min(*value, largest_large), key, 0, largest_large)) : absent;
}

// A clock that is set absurdly is no reason to refuse a trace.
Duration clock_time(const Fields& fields, std::string_view key) {
  return Duration(
      std::clamp<std::int64_t>(fields.integer(key).value_or(0), 0, 4 * longest_time.count()));
}

CallbackKind kind_named(std::string_view name) {
  using enum CallbackKind;
  for (const CallbackKind kind : {timer, subscription, service, client, task}) {
    if (name == to_string(kind)) return kind;
  }
  return waitable;
}

const std::vector<double>& tuples(const Fields& args, std::string_view key, std::size_t size) {
  const std::vector<double>& list = args.list(key);
  if (list.size() % size == 0) return list;
  throw std::domain_error(fmt::format("each item of '{}' must have {} numbers", key, size));
}

template <typename Item, typename Make>
Index index_of(std::int64_t id, std::unordered_map<std::int64_t, Index>& indexes,
               std::vector<Item>& items, Make make) {
  const auto [entry, is_new] = indexes.try_emplace(id, static_cast<Index>(items.size()));
  if (is_new) items.push_back(make(fmt::format("#{}", id)));
  return entry->second;
}

}  // namespace

void Builder::add(const Record& record) {
  const std::string_view phase = record.fields.text("ph");
  if (phase == "X" && record.args.number("callback")) add_call(record);
  if (phase != "M") return;
  const std::string_view name = record.fields.text("name");
  if (name == "thread_name") thread(record).name = record.args.text("name");
  if (name == "tactus_dropped") thread(record).dropped += large(record.args, "count");
  if (name == "tactus_callback") describe_callback(record.args);
  if (name == "tactus_pool") describe_pool(record.args);
  if (name == "tactus_chain") describe_chain(record.args);
  if (name == "tactus_taken") add_message(recording_.taken, record.args, "source_ns", "source_ns");
  if (name == "tactus_published")
    add_message(recording_.published, record.args, "from_ns", "to_ns");
  if (name == "tactus_dropped_messages") recording_.dropped_messages += large(record.args, "count");
}

void Builder::add_message(std::vector<Message>& messages, const Fields& args,
                          std::string_view from_key, std::string_view to_key) {
  // It has the id until `finish`, since a message must not make a callback of an unknown id.
  messages.push_back({static_cast<Index>(small(args, "callback")),
                      from_us(args.number("start"), "start"), std::string(args.text("publisher")),
                      clock_time(args, from_key), clock_time(args, to_key)});
}

void Builder::add_call(const Record& record) {
  const Fields& args = record.args;
  Call call;
  call.start = from_us(record.fields.number("ts"), "ts");
  call.end = call.start + from_us(record.fields.number("dur"), "dur", 0);
  if (call.end > longest_time) throw std::domain_error("'dur' is out of range");
  call.release = std::min(call.start, from_us(args.number("release"), "release"));
  call.callback = callback(large(args, "callback"));
  if (const std::int64_t cause = large(args, "cause")) call.cause = callback(cause);
  thread(record).calls.push_back(call);

  const std::vector<double>& passes = tuples(args, "passes", 3);
  for (std::size_t i = 0; i < passes.size(); i += 3) {
    const Step step{call, static_cast<Index>(small(passes[i + 1], "passes")),
                    std::min(call.start, from_us(passes[i + 2], "passes"))};
    const Index its_chain = chain(small(passes[i], "passes"));
    recording_.chains[its_chain].steps.push_back(step);
  }
}

void Builder::describe_callback(const Fields& args) {
  Callback described{.info = {kind_named(args.text("kind")), std::string(args.text("node")),
                              std::string(args.text("name")), span(args, "period_ns", {})},
                     // "Keep all" is the largest size there is.
                     .depth = static_cast<std::uint64_t>(span(args, "depth", Duration(1)).count()),
                     .creation = static_cast<std::uint64_t>(large(args, "creation")),
                     .pool = pool(large(args, "pool")),
                     .group = static_cast<std::uint64_t>(large(args, "group")),
                     .exclusive = small(args, "exclusive") != 0,
                     .priority = small(args, "priority"),
                     .stage = small(args, "stage"),
                     .deadline = span(args, "deadline_ns", forever)};
  const std::vector<double>& links = tuples(args, "chains", 2);
  for (std::size_t i = 0; i < links.size(); i += 2) {
    described.links.push_back(
        {chain(small(links[i], "chains")), static_cast<Index>(small(links[i + 1], "chains"))});
  }
  const Index index = callback(large(args, "id"));
  recording_.callbacks[index] = std::move(described);
}

void Builder::describe_pool(const Fields& args) {
  Pool described{std::string(args.text("name")), std::string(args.text("order")),
                 static_cast<std::size_t>(small(args, "threads")), std::string(args.text("policy")),
                 small(args, "os_priority")};
  for (const double cpu : args.list("cpus")) described.cpus.push_back(small(cpu, "cpus"));
  const Index index = pool(large(args, "id"));
  recording_.pools[index] = std::move(described);
}

void Builder::describe_chain(const Fields& args) {
  const Index index = chain(large(args, "id"));
  Chain& described = recording_.chains[index];
  described.name = args.text("name");
  described.stages = static_cast<Index>(small(args, "stages"));
  described.priority = small(args, "priority");
  described.deadline = span(args, "deadline_ns", forever);
}

Index Builder::callback(std::int64_t id) {
  return index_of(id, callbacks_, recording_.callbacks, [](std::string name) {
    return Callback{.info = {.node = "unknown", .name = std::move(name)}};
  });
}

Index Builder::pool(std::int64_t id) {
  return index_of(id, pools_, recording_.pools,
                  [](std::string name) { return Pool{std::move(name)}; });
}

Index Builder::chain(std::int64_t id) {
  return index_of(id, chains_, recording_.chains,
                  [](std::string name) { return Chain{std::move(name)}; });
}

Thread& Builder::thread(const Record& record) {
  const Index index = index_of(large(record.fields, "tid"), threads_, recording_.threads,
                               [](std::string name) { return Thread{std::move(name)}; });
  return recording_.threads[index];
}

Recording Builder::finish(const Fields& header) && {
  recording_.virtual_time = header.number("virtual_time").value_or(0) != 0;
  Process& process = recording_.processes.emplace_back();
  process.name = header.text("process");
  process.id = large(header, "process_id");
  // Without a thread, the file may end in the middle of these numbers.
  if (header.number("steady_origin_ns") && !recording_.threads.empty()) {
    process.origin = {std::string(header.text("boot")), clock_time(header, "steady_origin_ns"),
                      clock_time(header, "system_origin_ns")};
  }
  for (std::vector<Message>* messages : {&recording_.taken, &recording_.published}) {
    std::erase_if(*messages,
                  [this](const Message& it) { return !callbacks_.contains(it.callback); });
    for (Message& message : *messages) message.callback = callbacks_[message.callback];
  }
  // A call that spins an executor is written after the calls within it.
  const auto by_start = [](const Call& a, const Call& b) {
    return std::pair(a.start, a.end) < std::pair(b.start, b.end);
  };
  for (Thread& each : recording_.threads) {
    if (!std::ranges::is_sorted(each.calls, by_start)) std::ranges::sort(each.calls, by_start);
  }
  return std::move(recording_);
}

}  // namespace tactus::recording
