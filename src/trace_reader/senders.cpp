#include "trace_reader/senders.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace tactus::recording {
namespace {

using CallsByCallback = std::vector<std::vector<CallIndex>>;

/// Spans of time that may overlap, numbered as they are added.
class Spans {
public:
  /// `from` must not be before that of the last span.
  void add(Duration from, Duration to) {
    spans_.push_back({from, to, spans_.empty() ? to : std::max(to, spans_.back().reach)});
  }

  [[nodiscard]] std::vector<std::size_t> around(Duration time) const {
    std::vector<std::size_t> found;
    auto span = std::ranges::upper_bound(spans_, time, {}, &Span::from);
    while (span != spans_.begin() && (--span)->reach >= time) {
      if (span->to >= time) found.push_back(static_cast<std::size_t>(span - spans_.begin()));
    }
    return found;
  }

private:
  struct Span {
    Duration from, to;
    Duration reach;  // The latest end so far.
  };
  std::vector<Span> spans_;
};

/// What one publisher sent, and which of that was taken.
struct Publisher {
  std::vector<const Message*> published;
  std::map<Duration, const Message*> by_source_time;  ///< Null where that is not certain.

  // Threads may publish at once, and not all are traced. But each publishing has one source time,
  // so one that is certainly another message's is ruled out.
  void match() {
    std::ranges::sort(published, {}, &Message::from);
    Spans spans;
    for (const Message* message : published) spans.add(message->from, message->to);
    std::vector<std::size_t> claims(published.size());
    for (const bool rules_out : {false, true}) {
      const std::vector<std::size_t> earlier_claims = claims;
      for (auto& [time, match] : by_source_time) {
        if (match != nullptr) continue;
        std::vector<std::size_t> found = spans.around(time);
        if (rules_out) std::erase_if(found, [&](std::size_t i) { return earlier_claims[i] != 0; });
        if (found.size() != 1) continue;
        match = published[found.front()];
        ++claims[found.front()];
      }
    }
    std::set<const Message*> claimed_twice;
    for (std::size_t i = 0; i < claims.size(); ++i) {
      if (claims[i] > 1) claimed_twice.insert(published[i]);
    }
    for (auto& [time, match] : by_source_time) {
      if (claimed_twice.contains(match)) match = nullptr;
    }
  }
};

// The call is missing if it was dropped, or had not ended when the trace did.
CallIndex call_of(const Message& message, const Recording& recording,
                  const CallsByCallback& calls) {
  const auto found = std::ranges::equal_range(calls[message.callback], message.call_start, {},
                                              [&](CallIndex it) { return recording[it].start; });
  return found.size() == 1 ? found.front() : CallIndex{};
}

Duration transport_of(const Message& taken, const Call& receiver, const Call& sender,
                      const Recording& recording) {
  const Process& process = recording.processes[recording.callbacks[sender.callback].process];
  const Duration sent =
      process.origin ? taken.from - process.origin->system + process.start : sender.end;
  // The system clock may have been set since the trace began.
  return std::max(receiver.release - std::clamp(sent, sender.start, sender.end), Duration::zero());
}

void link_messages(Recording& recording, const CallsByCallback& calls) {
  std::map<std::string_view, Publisher> publishers;
  std::vector<bool> traces_publishing(recording.processes.size());
  for (const Message& message : recording.published) {
    publishers[message.publisher].published.push_back(&message);
    traces_publishing[recording.callbacks[message.callback].process] = true;
  }
  for (const Message& message : recording.taken) {
    publishers[message.publisher].by_source_time.emplace(message.from, nullptr);
  }
  for (auto& [id, publisher] : publishers) publisher.match();

  for (const Message& taken : recording.taken) {
    const CallIndex receiver = call_of(taken, recording, calls);
    if (!receiver) continue;
    Call& call = recording[receiver];
    Callback& callback = recording.callbacks[call.callback];
    if (const Message* published = publishers[taken.publisher].by_source_time[taken.from]) {
      call.cause = published->callback;
      call.sender = call_of(*published, recording, calls);
      if (call.sender)
        call.transport = transport_of(taken, call, recording[call.sender], recording);
    } else if (traces_publishing[callback.process]) {
      // The call that announced a message did not send the one that was taken.
      call.cause = none;
      call.sender = {};
    }
    if (call.cause == none) ++callback.unlinked;
  }
}

// The sender is the call of the cause that was running at the release.
void link_causes(Recording& recording, const CallsByCallback& calls) {
  std::vector<Spans> spans(calls.size());
  for (std::size_t callback = 0; callback < calls.size(); ++callback) {
    for (const CallIndex it : calls[callback])
      spans[callback].add(recording[it].start, recording[it].end);
  }
  for (const std::vector<CallIndex>& of_callback : calls) {
    for (const CallIndex receiver : of_callback) {
      Call& call = recording[receiver];
      if (call.cause == none) continue;
      const std::vector<CallIndex>& senders = calls[call.cause];
      std::vector<std::size_t> found = spans[call.cause].around(call.release);
      std::erase_if(found, [&](std::size_t i) { return senders[i] == receiver; });
      // In virtual time, a call often publishes at the instant at which the next one starts.
      if (found.size() > 1) {
        std::erase_if(found, [&](auto i) { return recording[senders[i]].start == call.release; });
      }
      if (found.size() == 1) call.sender = senders[found.front()];
    }
  }
}

}  // namespace

void find_senders(Recording& recording, const CallsByCallback& calls) {
  link_causes(recording, calls);
  link_messages(recording, calls);  // Last, since a message says more than a cause.
  for (const Thread& thread : recording.threads) {
    for (const Call& call : thread.calls) {
      if (call.cause != none && !call.sender) ++recording.callbacks[call.callback].unlinked;
    }
  }
}

}  // namespace tactus::recording
