#pragma once

#include <random>

#include "analysis/model.hpp"

namespace tactus::analysis {

/// The longest times of one run or several, in the order of the model; -1 where there was none.
struct Worst {
  explicit Worst(const Model& model)
      : callbacks(model.callbacks.size(), -1), chains(model.chains.size(), -1) {}

  std::vector<Ticks> callbacks, chains;
};

/// One way in which a system can run: when its timers begin, and which calls are shorter.
struct Trial {
  /// As the system file says.
  explicit Trial(const Model& model) {
    for (const Callback& each : model.callbacks) {
      first_releases.push_back(each.info.period.count() + each.offset);
      percents.push_back(100);
    }
  }

  /// For each call in turn: how long it takes, from its work.
  [[nodiscard]] auto shortener() const {
    return [random = std::minstd_rand(seed + 1), odds = shorter_one_in](Duration work) mutable {
      if (odds == 0 || random() % odds != 0) return work;
      return std::array{Duration::zero(), std::max(work - Duration(1), Duration::zero()),
                        work * static_cast<int>(random() % 10) / 10}[random() % 3];
    };
  }

  std::vector<Ticks> first_releases;  ///< By callback; only those of timers count.
  std::vector<int> percents;          ///< Of its work, in all calls of a callback.
  unsigned shorter_one_in = 0;        ///< Of all calls, by chance.
  unsigned seed = 0;
};

}  // namespace tactus::analysis
