// Attaching and detaching sources, with no node around them.

#include <gtest/gtest.h>

#include <future>

#include "scheduler/scheduler.hpp"
#include "support/fake_source.hpp"
#include "support/waiting.hpp"

namespace tactus::detail {
namespace {

using test::FakeSource;

class Jobs : public testing::Test {
protected:
  ~Jobs() override { std::ignore = scheduler.job_table.detach(sources); }

  Scheduler scheduler{Preset{}};
  const std::shared_ptr<int> identity = std::make_shared<int>();
  const GroupId group{identity};
  const std::shared_ptr<FakeSource> first = std::make_shared<FakeSource>();
  const std::shared_ptr<FakeSource> second = std::make_shared<FakeSource>();
  const std::shared_ptr<FakeSource> third = std::make_shared<FakeSource>();
  const std::vector<std::shared_ptr<Source>> sources{first, second, third};
};

TEST_F(Jobs, NoneIsAttachedIfOneSourceThrowsInConnect) {
  second->refuses = true;
  EXPECT_THROW(scheduler.job_table.attach(group, sources), std::domain_error);
  EXPECT_EQ(std::tuple(first->disconnects, second->disconnects, third->disconnects),
            std::tuple(1, 1, 0));
  EXPECT_EQ(third->connects, 0);
  EXPECT_TRUE(scheduler.job_table.callbacks().empty());
  scheduler.spin({Spin::Mode::all});
  EXPECT_EQ(first->runs + second->runs + third->runs, 0);

  second->refuses = false;
  scheduler.job_table.attach(group, sources);
  scheduler.spin({Spin::Mode::all});
  EXPECT_EQ(first->runs + second->runs + third->runs, 3);
}

TEST_F(Jobs, TheWorkerDropsARemovedSourceBeforeTheRemoverGoesOn) {
  test::Gate gate;
  first->callback = [&] { gate.pass(); };
  scheduler.job_table.attach(group, sources);
  auto spinning = std::async(std::launch::async, [&] { scheduler.spin({Spin::Mode::all}); });
  ASSERT_TRUE(gate.reached_by());

  PendingRemovals removals = scheduler.job_table.detach(sources);
  EXPECT_EQ(first.use_count(), second.use_count() + 1);
  std::atomic<int> ends = 0;
  PendingRemovals::of_group(group).after_each([&] { ++ends; });
  EXPECT_EQ(ends, 0);
  gate.open();
  removals.wait();
  EXPECT_EQ(first.use_count(), second.use_count());
  spinning.get();
  EXPECT_EQ(ends, 1);
  EXPECT_EQ(second->runs + third->runs, 0);
}

TEST_F(Jobs, AGroupThatANewScheduleMovesWholeIsNotSharedByPools) {
  scheduler.job_table.attach(group, sources);
  scheduler.apply_schedule(std::make_shared<AppliedSchedule>(Schedule{}));
  EXPECT_FALSE(static_cast<AttachedJob*>(first->sink)->attached_group->is_shared_by_pools);
}

}  // namespace
}  // namespace tactus::detail
