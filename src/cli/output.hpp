#pragma once

#include <string>

#include "analysis/analysis.hpp"
#include "workload/results.hpp"

namespace tactus::cli {

std::string json_text(const workload::Results& results);
std::string tables_text(const workload::Results& results);
std::string json_text(const analysis::Model& model, const analysis::Analysis& result);
std::string tables_text(const analysis::Model& model, const analysis::Analysis& result);

}  // namespace tactus::cli
