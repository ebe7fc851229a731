#pragma once

#include <string>

#include "analysis/analysis.hpp"

namespace tactus::cli {

std::string json_text(const analysis::Model& model, const analysis::Analysis& result);
std::string tables_text(const analysis::Model& model, const analysis::Analysis& result);

}  // namespace tactus::cli
