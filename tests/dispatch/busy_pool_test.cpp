// Real threads that are busy enough to use local queues, while other threads do what they may.

#include <future>

#include "dispatch/pool_of_fakes.hpp"
#include "support/waiting.hpp"

namespace tactus::test {
namespace {

/// Four workers pass events around three rings of four sources. The last ring is reentrant.
class BusyPool : public testing::TestWithParam<OrderFactory>, protected PoolOfFakes {
protected:
  static constexpr int groups = 4;

  BusyPool() : PoolOfFakes(4, GetParam()) {
    for (int index = 0; index < 12; ++index) {
      const int group = index < 8 ? index / 2 : -1;
      FakeSource& source = add(group);
      source.callback = [this, &source, group, next = index / 4 * 4 + (index + 1) % 4] {
        if (group >= 0 && inside[group].exchange(true, std::memory_order_relaxed)) ++overlaps;
        if (group >= 0) ++unguarded[group];
        if (is_local(source)) local_calls.fetch_add(1, std::memory_order_relaxed);
        if (!is_over.load(std::memory_order_relaxed)) {
          ring_[next]->sink->release_one();
        } else {
          ++events_left;
        }
        if (group >= 0) inside[group].store(false, std::memory_order_relaxed);
      };
      ring_[index] = &source;
    }
  }
  void start() {
    spin_ = std::async(std::launch::async, [this] { scheduler.spin({}); });
    EXPECT_TRUE(uses_local_queues());
  }
  /// Ends the rings, which must have lost no event and made up none.
  void stop() {
    if (!spin_.valid()) return;
    is_over = true;
    EXPECT_TRUE(eventually([this] { return events_left >= 12; }));
    scheduler.cancel();
    spin_.get();
    EXPECT_EQ(events_left, 12);
    EXPECT_EQ(overlaps, 0);
    for (int group = 0; group < groups; ++group) {
      EXPECT_EQ(unguarded[group], ring_[2 * group]->runs + ring_[2 * group + 1]->runs);
    }
  }
  void TearDown() override { stop(); }

  bool uses_local_queues() {
    return eventually([this, before = local_calls.load()] { return local_calls > before + 100; });
  }

  // Relaxed, so that they order nothing that the scheduler should.
  std::array<std::atomic<bool>, groups> inside{};
  std::atomic<int> local_calls = 0;
  std::atomic<bool> is_over = false;

  std::array<int, groups> unguarded{};
  std::atomic<int> overlaps = 0;
  std::atomic<int> events_left = 0;

private:
  std::array<FakeSource*, 12> ring_{};
  std::future<void> spin_;
};
INSTANTIATE_TEST_SUITE_P(, BusyPool, orders_with_local_queues(), name_of_order);

TEST_P(BusyPool, ServesEveryEventOfAnotherThreadAndEveryTimer) {
  FakeSource& source = add(0);
  start();
  for (int round = 1; round < 200; ++round) {
    ASSERT_TRUE(eventually([&] { return source.runs == round; }));
    round % 2 == 0 ? source.sink->release(1) : source.sink->arm(detail::os::now() + 50us, 0);
  }
  EXPECT_TRUE(uses_local_queues());
}

TEST_P(BusyPool, WaitsForTheCallOfARemovedSourceAndStartsNoOther) {
  std::array<std::atomic<bool>, 40> is_removed{};
  std::atomic<int> late_calls = 0;
  const std::size_t first = sources.size();
  for (std::size_t i = 0; i < is_removed.size(); ++i) {
    FakeSource& source = add(static_cast<int>(i % 6) - 1);
    source.callback = [&, i] {
      source.sink->release_one();
      if (is_removed[i]) ++late_calls;
    };
  }
  start();
  for (std::size_t i = 0; i < is_removed.size(); ++i) {
    EXPECT_TRUE(uses_local_queues());
    remove(first + i).wait();
    is_removed[i] = true;
  }
  stop();
  EXPECT_EQ(late_calls, 0);
}

TEST_P(BusyPool, CountsEveryCallWhileStatisticsAreRead) {
  scheduler.job_table.start_counting();
  start();
  for (int round = 0; round < 20; ++round) {
    EXPECT_TRUE(uses_local_queues());
    EXPECT_GT(scheduler.job_table.statistics().pools.at(0).calls, 0U);
  }
  stop();
  std::uint64_t calls = 0;
  for (const FakeSource* source : sources) calls += source->runs;
  EXPECT_EQ(scheduler.job_table.statistics().pools.at(0).calls, calls);
}

TEST_P(BusyPool, ServesWhatABlockedCallbackHasReleased) {
  FakeSource& asking = add(10);
  FakeSource& answering = add(11);
  std::atomic<int> answers = 0;
  asking.callback = [&] {
    if (is_local(asking) && answers < 20) {
      const int before = answering.runs;
      answering.sink->release_one();
      EXPECT_TRUE(eventually([&] { return answering.runs != before; }));
      ++answers;
    }
    asking.sink->release_one();
  };
  start();
  EXPECT_TRUE(eventually([&] { return answers == 20; }));
  stop();
}

}  // namespace
}  // namespace tactus::test
