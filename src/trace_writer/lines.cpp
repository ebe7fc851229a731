#include "trace_writer/lines.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <nlohmann/json.hpp>

#include "config/schedule.hpp"
#include "os/clock.hpp"

namespace tactus::detail::lines {
namespace {

std::string json_text(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string json_deadline(Duration deadline) {
  return deadline < Duration::zero() ? "null" : std::to_string(deadline.count());
}

std::string description(std::string_view kind, std::string_view args, std::uint32_t thread = 0) {
  return fmt::format(R"({}{{"ph":"M","name":"{}","pid":1,{}"args":{{{}}}}})", ",\n", kind,
                     thread == 0 ? "" : fmt::format(R"("tid":{},)", thread), args);
}

/// Collects a few numbers and keys. Calls come by the million, and this is what keeps up.
class Piece {
public:
  Piece& operator<<(std::string_view key) {
    end_ = std::copy(key.begin(), key.end(), end_);
    return *this;
  }
  Piece& operator<<(std::uint64_t number) {
    end_ = std::to_chars(end_, letters_.end(), number).ptr;
    return *this;
  }
  /// In microseconds.
  Piece& operator<<(Duration time) {
    if (time < Duration::zero()) *end_++ = '-';
    const auto nanoseconds = static_cast<std::uint64_t>(std::abs(time.count()));
    // The 1 pads the fraction with zeros, and then makes way for the point.
    *this << nanoseconds / 1000 << 1000 + nanoseconds % 1000;
    end_[-4] = '.';
    return *this;
  }
  void move_to(std::string& text) {
    text.append(letters_.data(), static_cast<std::size_t>(end_ - letters_.data()));
    end_ = letters_.data();
  }

private:
  std::array<char, 256> letters_;
  char* end_ = letters_.data();
};

std::string process_keys(TimePoint origin) {
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  const Duration system_now = std::chrono::system_clock::now().time_since_epoch();
  const Duration system_origin = system_now - (os::now() - origin);
  return fmt::format(
      R"("process":{},"process_id":{},"boot":{},"steady_origin_ns":{},"system_origin_ns":{},)",
      json_text(program_invocation_short_name), getpid(), json_text(boot),
      origin.time_since_epoch().count(), system_origin.count());
}

}  // namespace

std::string opening(bool virtual_time, TimePoint origin) {
  return fmt::format(
      R"({{"tactus_trace_version":1,"displayTimeUnit":"ns","virtual_time":{},{}"traceEvents":[)"
      "\n"
      R"({{"ph":"M","name":"process_name","pid":1,"args":{{"name":{}}}}})",
      virtual_time, virtual_time ? "" : process_keys(origin),
      json_text(virtual_time ? "tactus" : program_invocation_short_name));
}

std::string thread(std::uint32_t id, std::string_view name) {
  return description("thread_name", R"("name":)" + json_text(name), id);
}

std::string pool(std::uint32_t id, const ThreadPool& pool) {
  const ThreadPolicy& os = pool.options.os;
  return description(
      "tactus_pool",
      fmt::format(R"("id":{},"name":{},"order":{},"threads":{},"policy":"{}","os_priority":{},)"
                  R"("cpus":[{}])",
                  id, json_text(pool.name), json_text(pool.order->name()), pool.workers.size(),
                  to_string(os.policy), os.os_priority, fmt::join(os.cpus, ",")));
}

std::string chain(std::uint32_t id, const ChainRecord& chain) {
  return description("tactus_chain",
                     fmt::format(R"("id":{},"name":{},"stages":{},"priority":{},"deadline_ns":{})",
                                 id, json_text(chain.name), chain.stages.size(), chain.priority,
                                 json_deadline(chain.deadline)));
}

std::string callback(std::uint32_t id, const AttachedJob& job, std::uint64_t creation) {
  const CallbackInfo& info = *job.traits.info;
  const Placement& placement = job.placement;
  std::vector<std::string> links;
  links.reserve(placement.links.size());
  for (const ChainLink& link : placement.links) {
    links.push_back(
        fmt::format("[{},{}]", static_cast<const ChainRecord*>(link.chain)->trace_id, link.stage));
  }
  return description(
      "tactus_callback",
      fmt::format(R"("id":{},"kind":"{}","node":{},"name":{},"period_ns":{},"depth":{},)"
                  R"("creation":{},"pool":{},"group":{},"exclusive":{},"priority":{},"stage":{},)"
                  R"("deadline_ns":{},"chains":[{}])",
                  id, tactus::to_string(info.kind), json_text(info.node), json_text(info.name),
                  info.period.count(), job.traits.depth, creation, job.pool.load()->trace_id,
                  job.attached_group->trace_id, job.group->exclusive, placement.priority,
                  placement.stage, json_deadline(placement.deadline), fmt::join(links, ",")));
}

std::string dropped(std::uint32_t thread, std::uint64_t count) {
  return description("tactus_dropped", fmt::format(R"("count":{})", count), thread);
}

std::string dropped_messages(std::uint64_t count) {
  return description("tactus_dropped_messages", fmt::format(R"("count":{})", count));
}

std::string call_prefix(const CallbackInfo& callback) {
  return fmt::format(R"({}{{"ph":"X","name":{},"pid":1,"tid":)", ",\n",
                     json_text(tactus::to_string(callback)));
}

void append(std::string& text, const Call& call, TimePoint origin) {
  const TraceRecord& record = call.record;
  text += call.prefix;
  Piece piece;
  piece << call.thread << R"(,"ts":)" << record.start - origin << R"(,"dur":)"
        << record.end - record.start << R"(,"args":{"callback":)" << record.id << R"(,"release":)"
        << record.release - origin << R"(,"cause":)" << record.detail;
  std::string_view before = R"(,"passes":[[)";
  for (const TraceRecord& pass : call.passes) {
    piece.move_to(text);
    piece << std::exchange(before, "],[") << (pass.id & ~TraceRecord::is_pass) << "," << pass.detail
          << "," << pass.release - origin;
  }
  piece << (call.passes.empty() ? "}}" : "]]}}");
  piece.move_to(text);
}

void append(std::string& text, const MessageRecord& message, TimePoint origin) {
  Piece piece;
  piece << ",\n"
        << R"({"ph":"M","name":"tactus_)" << (message.is_taken ? "taken" : "published")
        << R"(","pid":1,"args":{"callback":)" << message.callback << R"(,"start":)"
        << message.call_start - origin << R"(,"publisher":")";
  piece.move_to(text);
  const auto out = std::back_inserter(text);
  fmt::format_to(out, "{:02x}", fmt::join(message.publisher, ""));
  if (message.is_taken) {
    fmt::format_to(out, R"(","source_ns":{}}}}})", message.from_ns);
  } else {
    fmt::format_to(out, R"(","from_ns":{},"to_ns":{}}}}})", message.from_ns, message.to_ns);
  }
}

}  // namespace tactus::detail::lines
