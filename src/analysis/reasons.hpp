#pragma once

#include <unordered_map>

#include "analysis/responses.hpp"

namespace tactus::analysis {

/// Why callbacks of one pool have no bound, and what helps.
class Reasons {
public:
  Reasons(const Responses& responses, Id pool);

  [[nodiscard]] std::string of(Id id) const;

private:
  const Model& model_;
  std::string of_pool_;
  std::unordered_map<Id, double> overloaded_;  // By callback: the load of its exclusive group.
};

/// Needs `responses.overrunning()`.
std::string overrun_text(const Responses& responses);

}  // namespace tactus::analysis
