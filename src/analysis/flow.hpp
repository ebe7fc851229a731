#pragma once

#include "analysis/model.hpp"

namespace tactus::analysis {

/// Events that are no more frequent than all these tasks' releases together. Each costs 1.
using Stream = std::vector<Task>;

/// Two bounds on calls that release each other within a pool, from the first release to the last
/// end. Each holds with the largest value that any of their callbacks has.
struct StretchBounds {
  Ticks busy_period = 0;
  Ticks longest_path = 0;
};

/// How events spread from the timers through a model's callbacks and gates.
class Flow {
public:
  explicit Flow(const Model& model);

  /// Recomputes the streams. `delays` bounds each callback's time from release to output.
  void spread(const std::vector<Ticks>& delays, const std::vector<StretchBounds>& stretches);
  /// From now on, tasks under logical time are released up to this much late.
  void set_lag(Ticks lag) { lag_ = lag; }
  /// Of a callback that has `arrivals`: those, with that lag.
  [[nodiscard]] Task arrivals(Id id) const;
  [[nodiscard]] const Stream& releases(Id id) const { return releases_[id]; }
  [[nodiscard]] const Stream& outputs(Id id) const { return outputs_[id]; }

  /// Events per tick in the long run; infinite on and behind a cycle.
  [[nodiscard]] double rate(Id id) const { return rates_[id]; }
  /// In cores. The firings of a join that thins out count for its first member.
  [[nodiscard]] double load(Id id) const;
  [[nodiscard]] double load(const Ids& callbacks) const;
  /// Whether it is a join within one pool, which is taken to fire at the rate of its slowest input.
  [[nodiscard]] bool thins_out(Id id) const { return id != none && thins_out_[id]; }
  /// Whether, besides, no two calls of its members overlap.
  [[nodiscard]] bool takes_turns(Id join) const { return takes_turns_[join]; }
  /// What so many calls of a callback take, without the firings of a join that thins out.
  [[nodiscard]] Ticks work(Id id, Ticks calls) const;
  /// What a firing adds to that, at most.
  [[nodiscard]] Ticks firing_cost(Id join) const;
  /// Each comes after its inputs. What lies on or behind a cycle is left out,
  [[nodiscard]] const Ids& order() const { return order_; }
  /// and has the position `none`.
  [[nodiscard]] std::size_t position(Id id) const { return positions_[id]; }

private:
  /// Where the events of one task of a stream came into the pool that they are in.
  struct Entry {
    Id pool = none;
    Ticks jitter = 0;
    StretchBounds since{};
  };

  [[nodiscard]] Id slowest_input(Id join) const;
  [[nodiscard]] Stream firings(Id join, const std::vector<Ticks>& delays) const;

  const Model& model_;
  Ticks lag_ = 0;
  Ids order_;
  std::vector<std::size_t> positions_;
  std::vector<bool> thins_out_, takes_turns_;
  std::vector<double> rates_;
  std::vector<Stream> releases_, outputs_;
  std::vector<std::vector<Entry>> entries_;  // One for each task of `outputs_`.
};

}  // namespace tactus::analysis
