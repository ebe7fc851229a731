#pragma once

#include <string>

#include "analysis/analysis.hpp"
#include "workload/results.hpp"

namespace tactus::cli {

/// Where a chain's latency counts from and to, in the words of a system file.
inline const char* from_word(bool from_start) { return from_start ? "start" : "release"; }
inline const char* to_word(bool to_start) { return to_start ? "start" : "end"; }
inline std::string span_text(bool from_start, bool to_start) {
  return std::string(from_word(from_start)) + " to " + to_word(to_start);
}

std::string json_text(const workload::Results& results);
std::string tables_text(const workload::Results& results);
std::string json_text(const analysis::Model& model, const analysis::Analysis& result);
std::string tables_text(const analysis::Model& model, const analysis::Analysis& result);

}  // namespace tactus::cli
