#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <tactus/callback.hpp>

#include "stats/histogram.hpp"

namespace tactus::detail {

/// The figures of one callback. They outlive its jobs, and a later callback of the same name adds
/// to them. The dispatcher's lock guards a record that is in use.
struct CallbackRecord {
  std::uint64_t number = 0;
  std::shared_ptr<const CallbackInfo> info;
  std::string pool;
  std::size_t jobs = 0;
  std::uint64_t overwritten = 0;
  std::uint64_t skipped = 0;
  std::uint64_t deadline_misses = 0;
  Histogram waiting;
  Histogram running;
};

}  // namespace tactus::detail
