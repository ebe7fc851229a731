#include <gtest/gtest.h>
#include <sys/prctl.h>

#include <filesystem>

#include "os/background_task.hpp"
#include "os/file.hpp"
#include "os/quick_clock.hpp"
#include "os/sleeper.hpp"
#include "support/threads.hpp"

namespace tactus::detail::os {
namespace {

using namespace test;

TEST(Clock, SumsSaturateAndGridsSkipWhatWasMissed) {
  constexpr TimePoint start{10s};
  EXPECT_EQ(after(start, 1s), start + 1s);
  EXPECT_EQ(after(start, forever), never);
  EXPECT_EQ(after(start, Duration::max()), never);
  EXPECT_EQ(next_on_grid(start, 10ms, start).due, start + 10ms);
  EXPECT_EQ(next_on_grid(start, 10ms, start + 35ms).due, start + 40ms);
  EXPECT_EQ(next_on_grid(start, 10ms, start + 9ms).skipped, 0U);
  EXPECT_EQ(next_on_grid(start, 10ms, start + 35ms).skipped, 3U);
}

TEST(Clock, TheQuickOneFollowsTheSteadyOne) {
  for (const TimePoint end = now() + 50ms; now() < end;) {
    const TimePoint before = now();
    const TimePoint quick = quick_now();
    const TimePoint later = now();
    ASSERT_TRUE(before - 1us <= quick && quick <= later + 1us) << (quick - before).count();
  }
}

TEST(Mutex, ExcludesUnderContention) {
  Mutex mutex;
  int count = 0;
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int i = 0; i < 2000; ++i) {
        const Guard guard(mutex);
        const int before = count;
        if (i % 500 == 0) std::this_thread::sleep_for(100us);
        count = before + 1;
      }
    });
  }
  threads.clear();
  EXPECT_EQ(count, 8000);
}

TEST(Mutex, ItsHolderInheritsThePriorityOfAWaiter) {
  const ThreadPolicy urgent{OsPolicy::fifo, 30};
  if (const Refusal refusal = refusal_of(urgent)) GTEST_SKIP() << *refusal;
  const auto effective_priority = [] {
    std::ifstream stat("/proc/thread-self/stat");
    std::string field;
    for (int i = 0; i < 18; ++i) stat >> field;
    return -1 - std::stoi(field);
  };
  Mutex mutex;
  Lock lock(mutex);
  const std::jthread waiter([&] {
    set_priority(0, urgent);
    const Guard guard(mutex);
  });
  EXPECT_TRUE(eventually([&] { return effective_priority() == 30; }));
  lock.unlock();
  EXPECT_LT(effective_priority(), 0);
}

TEST(Thread, TakesItsPriorityBeforeACoreThatALessUrgentOneHogs) {
  const std::vector<int> cpus = current_cpus();
  const ThreadPolicy high{.policy = OsPolicy::fifo, .os_priority = 30, .cpus = {cpus.back()}};
  if (const auto refusal = test::refusal_of(high)) GTEST_SKIP() << *refusal;
  if (cpus.size() < 2) GTEST_SKIP() << "it needs two cores";
  std::atomic<int> step{0};
  const std::jthread newcomer([&] {
    EXPECT_FALSE(adopt({.cpus = {cpus.front()}}));
    step = 1;
    EXPECT_TRUE(test::eventually([&] { return step == 2; }));
    EXPECT_FALSE(adopt(high));
    step = 3;
  });
  const std::jthread hog([&] {
    EXPECT_TRUE(test::eventually([&] { return step == 1; }));
    EXPECT_FALSE(adopt({.policy = OsPolicy::fifo, .os_priority = 20, .cpus = high.cpus}));
    const Duration limit = thread_cpu_time() + 700ms;
    for (step = 2; step == 2 && thread_cpu_time() < limit;) relax_cpu();
    EXPECT_EQ(step, 3);
  });
}

TEST(EventCount, ANotifyAfterTheTicketIsNeverMissed) {
  EventCount wake_up;
  const EventCount::Ticket ticket = wake_up.ticket();
  EXPECT_FALSE(wake_up.sleep(ticket, now() + 1ms));
  EXPECT_FALSE(wake_up.spin(ticket, now()));
  wake_up.notify_all();
  EXPECT_TRUE(wake_up.sleep(ticket, never));
  EXPECT_TRUE(wake_up.spin(ticket, never));
}

struct SleepingThread {
  SleepingThread() {
    EXPECT_TRUE(eventually([&] { return id != 0; }) && falls_asleep(id));
  }
  [[nodiscard]] bool wakes() const {
    return eventually([&] { return is_awake.load(); });
  }

  EventCount wake_up;
  std::atomic<int> id = 0;
  std::atomic<bool> is_awake = false;
  std::jthread thread{[this, ticket = wake_up.ticket()] {
    id = gettid();
    is_awake = wake_up.sleep(ticket, now() + 2 * patience);
  }};
};

TEST(DeferredWakeScope, PutsOneWakeOffUntilTheOutermostEnds) {
  SleepingThread sleeping;
  {
    const DeferredWakeScope outer;
    {
      const DeferredWakeScope inner;
      sleeping.wake_up.notify_deferred();
    }
    EXPECT_TRUE(falls_asleep(sleeping.id));
  }
  EXPECT_TRUE(sleeping.wakes());
}

TEST(DeferredWakeScope, PutsNoneOffBesideAnother) {
  for (const auto notify : {&EventCount::notify_all, &EventCount::notify_deferred}) {
    std::array<SleepingThread, 3> sleeping;
    const DeferredWakeScope outer;
    sleeping[0].wake_up.notify_deferred();
    {
      const DeferredWakeScope inner;
      (sleeping[1].wake_up.*notify)();
    }
    sleeping[2].wake_up.notify_deferred();
    EXPECT_TRUE(std::ranges::all_of(sleeping, &SleepingThread::wakes));
  }
}

TEST(Sleeper, IsNeverEarlyAndGivesTheTimerSlackBack) {
  prctl(PR_SET_TIMERSLACK, 70'000);
  EventCount wake_up;
  for (const bool precise : {false, true}) {
    for (const Duration busy_wait : {0us, 100us, 900us}) {
      Sleeper sleeper;
      const TimePoint limit = now() + 500us;
      sleeper.wait(wake_up, wake_up.ticket(), limit, busy_wait, precise);
      EXPECT_GE(now(), limit);
      EXPECT_TRUE(busy_wait > 0us || prctl(PR_GET_TIMERSLACK) == 1);
    }
  }
  EXPECT_EQ(prctl(PR_GET_TIMERSLACK), 70'000);
}

TEST(Sleeper, WakesEarlierFromALongSleepBeforeItHasLearntAnything) {
  const Sleeper sleeper;
  EXPECT_EQ(sleeper.margin_for(1ms), 100us);
  EXPECT_EQ(sleeper.margin_for(10ms), 200us);
  EXPECT_EQ(sleeper.margin_for(1h), 500us);
}

TEST(BackgroundTask, RunsAtTheEarliestRequestAndNotAfterStop) {
  std::atomic<int> runs = 0;
  BackgroundTask task("test", [&] { ++runs; });
  task.request(now() + 1h);
  task.request(now() + 1ms);
  task.request(now() + 2h);
  EXPECT_TRUE(eventually([&] { return runs == 1; }));
  task.stop();
  task.request();
  task.stop();
  EXPECT_EQ(runs, 1);
}

TEST(OutputFile, ReplacesTheOldOneOnlyWhenComplete) {
  const std::string path = testing::TempDir() + "tactus-file-" + std::to_string(getpid());
  write_file(path, "says old");
  OutputFile file(path);
  file.write("says new");
  EXPECT_EQ(proc_value(path, "says"), "old");
  file.complete();
  EXPECT_EQ(proc_value(path, "says"), "new");
  EXPECT_FALSE(std::filesystem::exists(path + ".partial"));
  EXPECT_THROW(write_file(path + "/below", ""), std::system_error);
  std::filesystem::remove(path);
}

}  // namespace
}  // namespace tactus::detail::os
