#pragma once

#include "analysis/responses.hpp"

namespace tactus::analysis {

struct Latency {
  Ticks time = unbounded;
  /// Without a bound: why. With one: which stage adds the most.
  std::string note;
};

/// Bounds how long the data that gets through takes along a chain.
class Latencies {
public:
  explicit Latencies(const Responses& responses);

  [[nodiscard]] Latency of(const Chain& chain) const;

private:
  class Handover;

  [[nodiscard]] Ticks measured_wait(const MeasuredHandover& handover) const;
  [[nodiscard]] Ticks until_the_end(Ticks total, const Chain& chain, const Ids& last,
                                    bool pure) const;

  const Responses& responses_;
  const Model& model_;
  /// The longest time from any instant to the end of the next call, and to the next output.
  std::vector<Ticks> to_next_end_, to_next_output_;
};

}  // namespace tactus::analysis
