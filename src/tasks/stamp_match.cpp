#include "tasks/stamp_match.hpp"

#include <algorithm>

#include "os/clock.hpp"

namespace tactus::detail {

void StampMatch::add(Input& input, StampOf stamp_of) {
  streams_.emplace_back(Stream{&input, std::move(stamp_of)}).candidates.reserve(input.traits.depth);
}

std::vector<Source*> StampMatch::sources() const {
  std::vector<Source*> sources;
  sources.reserve(streams_.size());
  for (const Stream& stream : streams_) sources.push_back(stream.input);
  return sources;
}

bool StampMatch::fires(ReleaseCause cause) {
  for (Stream& stream : streams_) {
    if (cause != ReleaseCause::logical_time) stream.input->latch();
    collect(stream);
  }
  if (!choose()) return false;
  for (Stream& stream : streams_) {
    const auto chosen = stream.candidates.begin() + static_cast<std::ptrdiff_t>(stream.chosen);
    stream.shown = std::move(chosen->message);
    stream.input->show(stream.shown);
    stream.candidates.erase(stream.candidates.begin(), chosen + 1);
  }
  return true;
}

void StampMatch::collect(Stream& stream) {
  std::vector<Candidate>& candidates = stream.candidates;
  stream.input->withdraw(std::exchange(stream.shown, nullptr));
  const Batch batch = stream.input->take();
  for (const Message& message : batch.messages) {
    const Duration stamp = stream.stamp_of(message.get());
    if (candidates.size() == stream.input->traits.depth) {
      candidates.erase(std::ranges::min_element(candidates, {}, &Candidate::arrival));
    }
    candidates.insert(std::ranges::upper_bound(candidates, stamp, {}, &Candidate::stamp),
                      {stamp, ++arrivals_, message});
  }
}

bool StampMatch::choose() {
  for (Stream& stream : streams_) stream.chosen = 0;
  // No set can end before `newest`, so what lies further back than the tolerance is in none.
  Duration newest = Duration::min();
  for (bool has_moved = true; std::exchange(has_moved, false);) {
    for (Stream& stream : streams_) {
      const auto is_too_old = [&](const Candidate& candidate) {
        return os::after(TimePoint(candidate.stamp), tolerance_) < TimePoint(newest);
      };
      const auto first = std::ranges::partition_point(stream.candidates, is_too_old);
      if (first == stream.candidates.end()) return false;
      stream.chosen = first - stream.candidates.begin();
      has_moved |= first->stamp > newest;
      newest = std::max(newest, first->stamp);
    }
  }
  // A faster input has several in range: take the one nearest to the others.
  for (Stream& stream : streams_) {
    const auto& candidates = stream.candidates;
    while (stream.chosen + 1 < candidates.size() && candidates[stream.chosen].stamp < newest &&
           candidates[stream.chosen + 1].stamp <= newest) {
      ++stream.chosen;
    }
  }
  return true;
}

}  // namespace tactus::detail
