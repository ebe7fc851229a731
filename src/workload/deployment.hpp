#pragma once

#include <deque>
#include <map>

#include "workload/callback_set.hpp"
#include "workload/native_binding.hpp"
#include "workload/run.hpp"

namespace tactus::workload {

/// The nodes of a CallbackSet, on the executors that the options ask for.
class Deployment {
public:
  /// Throws FileError or std::invalid_argument for bad input.
  Deployment(const System& system, CallbackSet& callback_set, const RunOptions& options,
             Transport& transport);

  void start(TimePoint start);
  /// How many calls have ended. These two may be asked while the executors spin.
  [[nodiscard]] std::uint64_t calls() const;
  [[nodiscard]] bool is_idle() const;

  /// By their numbers. In virtual time there is one, with pools for each of the system's.
  [[nodiscard]] const auto& executors() const { return executors_; }

private:
  std::vector<std::shared_ptr<Node>> nodes_;
  std::deque<NativeBinding> bindings_;
  std::map<int, std::unique_ptr<Executor>> executors_;
};

}  // namespace tactus::workload
