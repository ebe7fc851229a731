#include "workload/synthetic_callback.hpp"

#include <algorithm>
#include <utility>

namespace tactus::workload {
namespace {

constexpr std::size_t most_calls_in_an_instant = 200'000;

detail::os::Lock lock(const SyntheticCallback& synthetic) {
  return synthetic.mutex != nullptr ? detail::os::Lock(*synthetic.mutex) : detail::os::Lock();
}

}  // namespace

Duration Timebase::epoch() const {
  const TimePoint before = now();
  const Duration wall = std::chrono::system_clock::now().time_since_epoch();
  return wall - (before + (now() - before) / 2).time_since_epoch();
}

void SyntheticCallback::replied(Bytes reply) {
  const auto held = lock(*this);
  replies->count(header_of(reply), timebase.now() + epoch);
}

void SyntheticCallback::restamp(std::span<std::uint8_t> message) const {
  Header header = header_of(message);
  header.stamp = timebase.now() + epoch;
  std::memcpy(message.data(), &header, sizeof header);
}

Call::Call(SyntheticCallback& synthetic) : synthetic_(synthetic), start_(now()) {}

void Call::receive(std::size_t input, Bytes message) {
  const Header header = header_of(message);
  const auto held = lock(synthetic_);
  const std::uint64_t missed = synthetic_.inputs[input].count(header, start_);
  const bool is_only_read =
      synthetic_.spec.info.kind == CallbackKind::task && input >= synthetic_.spec.inputs.size();
  if (!is_only_read) {
    cause_ = header;
    release_ = std::max(release_, header.stamp);
    missed_ += missed;
  }
  for (std::size_t i = 0; i < header.marks; ++i) {
    Mark mark = mark_of(message, i);
    const Link* link = link_to(mark.chain);
    if (link == nullptr || link->role == Link::Role::partner) continue;
    if (link->role == Link::Role::on_path) ++mark.stage;
    mark.drops += missed;
    if (mark.stage == link->stage) merge(mark);
  }
}

bool Call::work() {
  {
    const auto held = lock(synthetic_);
    if (std::exchange(synthetic_.last_start, start_) != start_) synthetic_.calls_at_last_start = 0;
    if (++synthetic_.calls_at_last_start > most_calls_in_an_instant)
      throw EndlessLoop(synthetic_.spec.line);
    if (synthetic_.timer) {
      release_ = synthetic_.timer->release(start_);
      is_last_ = synthetic_.timer->due() > synthetic_.end;
      if (release_ > synthetic_.end) return false;
      synthetic_.timer->count(start_);
      cause_.period = synthetic_.spec.info.period;
    }
    begin_chains();
    for (Slot* slot : synthetic_.stores_to) store(*slot);
    if (synthetic_.join != nullptr && !complete_join()) return false;
    for (Slot& slot : synthetic_.slots) take(slot);
  }
  if (synthetic_.work.nominal() > Duration::zero()) synthetic_.timebase.spend(synthetic_.work);
  return true;
}

bool Call::sends(std::size_t output) {
  const std::vector<TopicEnd>& publish = synthetic_.spec.publish;
  if (output >= publish.size() || publish[output].every == 1) return true;
  const auto held = lock(synthetic_);
  return ++synthetic_.outputs[output].chances % publish[output].every == 0;
}

void Call::write(std::size_t output, std::span<std::uint8_t> message) {
  // A reply keeps the header of its request, by which the client measures the round trip.
  const bool is_reply =
      synthetic_.spec.info.kind == CallbackKind::service && output == synthetic_.reply_output();
  Header header = cause_;
  header.marks = 0;
  for (const Mark& mark : std::span(marks_.data(), mark_count_)) {
    if (link_to(mark.chain)->role == Link::Role::carrier) continue;
    std::memcpy(&message[sizeof header + header.marks++ * sizeof mark], &mark, sizeof mark);
  }
  const auto held = lock(synthetic_);
  const std::uint64_t sequence = synthetic_.outputs[output].sent++;
  if (!is_reply) {
    header = {now(), cause_.period, sequence, synthetic_.outputs[output].sender, header.marks};
  }
  std::memcpy(message.data(), &header, sizeof header);
}

void Call::finish() {
  for (const Mark& mark : std::span(marks_.data(), mark_count_)) {
    const Link& link = *link_to(mark.chain);
    if (!link.ends_chain) continue;
    const TimePoint end = link.meter->chain.to_start ? start_ : now();
    link.meter->count(end.time_since_epoch() - Duration(mark.origin), mark.drops);
  }
}

const Link* Call::link_to(std::uint32_t chain) const {
  const auto found = std::ranges::find(synthetic_.links, chain, &Link::chain);
  return found != synthetic_.links.end() ? &*found : nullptr;
}

void Call::merge(const Mark& mark) {
  for (Mark& known : std::span(marks_.data(), mark_count_)) {
    if (known.chain != mark.chain) continue;
    known.origin = std::max(known.origin, mark.origin);
    known.drops += mark.drops;
    return;
  }
  marks_[mark_count_++] = mark;
}

void Call::begin_chains() {
  for (const Link& link : synthetic_.links) {
    if (link.stage != 0 || link.role != Link::Role::on_path) continue;
    const TimePoint origin = link.meter->chain.from_start ? start_ : release_;
    merge({origin.time_since_epoch().count(), missed_, link.chain, 0});
  }
}

void Call::store(Slot& slot) const {
  std::array<Mark, most_chains_per_callback> marks;
  std::copy_n(marks_.begin(), mark_count_, marks.begin());
  for (Mark& mark : std::span(marks.data(), mark_count_)) {
    const auto overwritten = std::ranges::find(slot.marks, mark.chain, &Mark::chain);
    if (overwritten != slot.marks.end()) mark.drops += overwritten->drops + 1;
  }
  slot.marks.assign(marks.begin(), marks.begin() + mark_count_);
  slot.filled = true;
}

void Call::take(Slot& slot) {
  for (const Mark& mark : slot.marks) {
    const Link* link = link_to(mark.chain);
    // The subscription that stored it is in this callback's stage, or just before it.
    if (link != nullptr && (mark.stage == link->stage || mark.stage + 1 == link->stage)) {
      merge({mark.origin, mark.drops, mark.chain, link->stage});
    }
  }
  slot.marks.clear();
  slot.filled = false;
}

bool Call::complete_join() {
  Join& join = *synthetic_.join;
  Slot& own = synthetic_.slots.back();
  if (!own.filled) ++join.filled;
  store(own);
  if (join.filled < join.slots.size()) return false;
  mark_count_ = 0;
  for (Slot* slot : join.slots) take(*slot);
  join.filled = 0;
  return true;
}

}  // namespace tactus::workload
