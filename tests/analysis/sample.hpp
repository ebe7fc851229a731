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

}  // namespace tactus::analysis
