#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <tactus/context.hpp>

#include "analysis/sample.hpp"
#include "trace_reader/directory.hpp"
#include "workload/run.hpp"

namespace tactus::analysis {

inline const std::string examples = TACTUS_SOURCE_DIR "/examples/systems/";

/// A run in virtual time, and its trace.
struct TracedRun {
  TracedRun(const workload::System& system, workload::RunOptions options) {
    if (!ok()) init(0, nullptr);
    options.virtual_time = true;
    options.trace = fmt::format("{}tactus-analysis-{}.json", testing::TempDir(), getpid());
    results = workload::run(system, options);
    trace = recording::load_combined(options.trace);
    std::filesystem::remove(options.trace);
  }

  workload::Results results;
  recording::Recording trace;
};

}  // namespace tactus::analysis
