// A spin call on all workers whose starts are counted out.

#include <gtest/gtest.h>

#include <future>

#include "scheduler/scheduler.hpp"
#include "support/fake_source.hpp"
#include "support/threads.hpp"
#include "support/waiting.hpp"

namespace tactus::detail {
namespace {

using test::eventually, test::FakeSource;

class AllowedStarts : public testing::Test {
protected:
  AllowedStarts() {
    scheduler.allow_starts(0);
    scheduler.job_table.attach({identity, false}, sources);
    spinning = std::async(std::launch::async, [this] {
      os::set_thread_name("default/caller");
      scheduler.spin({});
    });
  }
  ~AllowedStarts() override {
    scheduler.cancel();
    spinning.get();
    std::ignore = scheduler.job_table.detach(sources);
  }

  /// The number of runs, once both workers sleep.
  int runs_at_rest() {
    EXPECT_TRUE(eventually([] { return test::threads_named("default").size() == 2; }));
    EXPECT_TRUE(test::fall_asleep(test::threads_named("default")));
    return source->runs;
  }

  Scheduler scheduler{Preset{.threads = 2, .may_use_local_queues = false}};
  const std::shared_ptr<int> identity = std::make_shared<int>();
  const std::shared_ptr<FakeSource> source = std::make_shared<FakeSource>(FakeSource::waitable(10));
  const std::vector<std::shared_ptr<Source>> sources{source};
  std::future<void> spinning;
};

TEST_F(AllowedStarts, AsManyStartAsAreAllowedAndTheRestWait) {
  source->sink->release(5);
  EXPECT_EQ(runs_at_rest(), 0);
  scheduler.allow_starts(1);
  EXPECT_EQ(runs_at_rest(), 1);
  scheduler.allow_starts(2);
  EXPECT_EQ(runs_at_rest(), 3);
  scheduler.allow_starts(Scheduler::any_number);
  EXPECT_EQ(runs_at_rest(), 6);
}

TEST_F(AllowedStarts, AJobThatItsOwnRunReleasesIsCountedToo) {
  ASSERT_EQ(runs_at_rest(), 0);
  source->callback = [this] { source->sink->release_one(); };
  scheduler.allow_starts(3);
  EXPECT_EQ(runs_at_rest(), 3);
}

TEST_F(AllowedStarts, TheSchedulerTellsWhetherAStartIsToBeExpected) {
  scheduler.allow_starts(1);
  EXPECT_TRUE(scheduler.has_started_or_will());
  ASSERT_EQ(runs_at_rest(), 1);
  scheduler.allow_starts(1);
  EXPECT_FALSE(scheduler.has_started_or_will());
}

}  // namespace
}  // namespace tactus::detail
