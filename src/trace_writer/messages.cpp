#include "trace_writer/messages.hpp"

#include "dispatch/monitor.hpp"
#include "trace_writer/message_ring.hpp"

namespace tactus::detail {
namespace {

void trace_message(MessageRecord record) noexcept {
  if (!is_call_traced()) return;
  record.callback = current_worker->cause;
  record.call_start = start_of_call(*current_worker);
  message_ring().push(record);
}

}  // namespace

void trace_taken(const PublisherId& publisher, std::int64_t source_time_ns) noexcept {
  trace_message({.publisher = publisher, .from_ns = source_time_ns, .is_taken = true});
}

void trace_published(const PublisherId& publisher, std::int64_t before_ns,
                     std::int64_t after_ns) noexcept {
  trace_message({.publisher = publisher, .from_ns = before_ns, .to_ns = after_ns});
}

}  // namespace tactus::detail
