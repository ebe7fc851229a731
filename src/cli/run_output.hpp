#pragma once

#include <string>

#include "workload/results.hpp"

namespace tactus::cli {

std::string json_text(const workload::Results& results);
std::string tables_text(const workload::Results& results);

}  // namespace tactus::cli
