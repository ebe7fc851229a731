#pragma once

#include "analysis/model.hpp"

namespace tactus::analysis {

/// What can be said of a callback's response time or a chain's latency.
struct Finding {
  Ticks bound = unbounded;
  std::string basis{};  ///< How the bound was found, or why there is none.
  Ticks deadline = unbounded;
  std::string miss{};  ///< Why the deadline can be missed; empty if it cannot.
};

/// Each list is in the order of the model's.
struct Analysis {
  std::vector<Finding> callbacks{};
  std::vector<Finding> chains{};
  std::vector<double> loads{};  ///< Of each pool, in cores.

  [[nodiscard]] bool meets_deadlines() const;
};

Analysis analyse(const Model& model);

}  // namespace tactus::analysis
