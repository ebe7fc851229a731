#pragma once

#include "analysis/analysis.hpp"
#include "analysis/from_system.hpp"
#include "config_file/document.hpp"
#include "config_file/reader.hpp"
#include "workload/load.hpp"

namespace tactus::analysis {

// Each takes a file's text without its version line.

inline workload::System system_from(const std::string& text) {
  return workload::read_system(detail::parse_document("version: 1\n" + text, "system.yaml"));
}

inline Schedule schedule_from(const std::string& text) {
  return detail::read_schedule(detail::parse_document("version: 1\n" + text, "schedule.yaml"),
                               false);
}

using Ms = std::vector<double>;
inline constexpr double no_bound = -1;

inline Analysis analysis_of(const std::string& system, const std::string& schedule = "",
                            const Setting& setting = {}) {
  return analyse(model_of(system_from(system), schedule_from(schedule), setting));
}

// To the microsecond, which leaves out the nanoseconds that calls without work count as.
inline Ms ms(const std::vector<Finding>& findings) {
  Ms bounds;
  for (const Finding& each : findings) {
    const Ticks us = each.bound / 1000;
    bounds.push_back(each.bound == unbounded ? no_bound : static_cast<double>(us) / 1000);
  }
  return bounds;
}

// Nodes a, b, c, ..., each with the callbacks of one item.
inline std::string nodes(const std::vector<std::string>& callbacks) {
  std::string text = "nodes:\n";
  char name = 'a';
  for (const std::string& each : callbacks) {
    text += std::string("- {name: ") + name++ + ", callbacks: [" + each + "]}\n";
  }
  return text;
}

}  // namespace tactus::analysis
