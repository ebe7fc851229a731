#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace differential {

/// What the callbacks of one run have seen: for each list, named `ENTITY WHAT`, its values.
using Records = std::map<std::string, std::vector<int>>;

/// Where two runs differ, one list a line.
std::string describe_difference(const Records& expected, const Records& seen);

/// The records of a run. Any thread may write.
class Log {
public:
  enum class Keep {
    in_order,
    sorted,    ///< Where callbacks may overtake one another.
    distinct,  ///< Where the number of calls is open.
    highest,   ///< For a running total, whose reports the middleware may merge.
  };

  void add(const std::string& list, int value, Keep keep);
  /// Removes the entity's lists, and takes no more values for them.
  void forget(const std::string& entity);
  /// Counts as a change, for what happened but is not compared.
  void touch();

  [[nodiscard]] Records records() const;
  [[nodiscard]] std::uint64_t changes() const;
  /// Whether a list is longer than expected, which no waiting can mend.
  [[nodiscard]] bool exceeds(const Records& expected) const;
  void wait_for_change(std::uint64_t seen, std::chrono::steady_clock::time_point deadline) const;

private:
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  Records records_;
  std::vector<std::string> forgotten_;
  std::uint64_t changes_ = 0;
};

}  // namespace differential
