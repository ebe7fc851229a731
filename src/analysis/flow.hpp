#pragma once

#include "analysis/model.hpp"

namespace tactus::analysis {

/// Events that are no more frequent than all these tasks' releases together. Each costs 1.
using Stream = std::vector<Task>;

/// How events spread from the timers through a model's callbacks and gates.
class Flow {
public:
  explicit Flow(const Model& model);

  /// Recomputes the streams. `delays` bounds each callback's time from release to output.
  void spread(const std::vector<Ticks>& delays);
  [[nodiscard]] const Stream& releases(Id id) const { return releases_[id]; }
  [[nodiscard]] const Stream& outputs(Id id) const { return outputs_[id]; }

  /// Events per tick in the long run; infinite on and behind a cycle.
  [[nodiscard]] double rate(Id id) const { return rates_[id]; }
  /// A join fires less often than its members run only if they take turns on one thread.
  [[nodiscard]] bool thins_out(Id id) const { return thins_out_[id]; }
  /// Each comes after its inputs. What lies on or behind a cycle is left out,
  [[nodiscard]] const Ids& order() const { return order_; }
  /// and has the position `none`.
  [[nodiscard]] std::size_t position(Id id) const { return positions_[id]; }

private:
  [[nodiscard]] Id slowest_input(Id join) const;

  const Model& model_;
  Ids order_;
  std::vector<std::size_t> positions_;
  std::vector<bool> thins_out_;
  std::vector<double> rates_;
  std::vector<Stream> releases_, outputs_;
};

}  // namespace tactus::analysis
