#pragma once

#include "native/executor/executor_state.hpp"
#include "program.hpp"

namespace bench {

/// Adds how often the scheduler's locks were taken for each call, over the executor's whole life:
/// the one that all workers share, and those of their local queues. Nothing may spin.
inline Figures with_lock_counts(Figures figures, const tactus::Executor& executor) {
  auto& dispatcher = *tactus::detail::ExecutorState::of(executor).scheduler.dispatcher;
  const auto lock = dispatcher.lock_all();
  double calls = 0;
  double local = 0;
  for (const auto& pool : dispatcher.pools) {
    for (const auto& worker : pool->workers) {
      calls += static_cast<double>(worker->calls);
      if (worker->local != nullptr) local += worker->local->mutex.acquisitions();
    }
  }
  if (calls == 0) return figures;
  figures["shared_locks"] = dispatcher.mutex.acquisitions() / calls;
  figures["local_locks"] = local / calls;
  return figures;
}

}  // namespace bench
