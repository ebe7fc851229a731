#pragma once

#include <gtest/gtest.h>

#include <map>

#include "scheduler/scheduler.hpp"
#include "support/fake_source.hpp"

namespace tactus::test {

/// An executor with one pool of several workers, and sources that no node owns.
class PoolOfFakes {
public:
  PoolOfFakes(std::size_t threads, const OrderFactory& order, Schedule schedule = {})
      : scheduler({threads, order}) {
    scheduler.apply_schedule(std::make_shared<detail::AppliedSchedule>(std::move(schedule)));
  }
  ~PoolOfFakes() { scheduler.job_table.detach(attached_).wait(); }
  PoolOfFakes(const PoolOfFakes&) = delete;

  /// Groups with a negative number are reentrant.
  FakeSource& add(int group, detail::SourceTraits traits = FakeSource::waitable(4096)) {
    const auto source = std::make_shared<FakeSource>(std::move(traits));
    const auto& identity = groups_.try_emplace(group, std::make_shared<int>()).first->second;
    attached_.push_back(source);
    scheduler.job_table.attach({identity, group >= 0}, {&attached_.back(), 1});
    return *sources.emplace_back(source.get());
  }
  [[nodiscard]] detail::PendingRemovals remove(std::size_t index) {
    return scheduler.job_table.detach({&attached_[index], 1});
  }
  static detail::AttachedJob& job_of(const FakeSource& source) {
    return static_cast<detail::AttachedJob&>(*source.sink);
  }
  static bool is_local(const FakeSource& source) {
    return detail::owner_of(*job_of(source).group) != nullptr;
  }

  detail::Scheduler scheduler;
  std::vector<FakeSource*> sources;

private:
  std::map<int, std::shared_ptr<int>> groups_;
  std::vector<std::shared_ptr<detail::Source>> attached_;
};

inline auto orders_with_local_queues() {
  return testing::Values(orders::round_robin, orders::fifo);
}
inline std::string name_of_order(const testing::TestParamInfo<OrderFactory>& each) {
  return each.param()->name();
}

}  // namespace tactus::test
