// Pools and what they ask of the operating system.

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <set>

#include "behaviour/fixture.hpp"
#include "os/clock.hpp"
#include "os/mutex.hpp"

#define SKIP_WITHOUT_RIGHT_TO(...) \
  if (const auto refusal = refusal_of(__VA_ARGS__)) GTEST_SKIP() << *refusal

namespace tactus::test {
namespace {

namespace os = detail::os;

const ThreadPolicy reservation{
    .policy = OsPolicy::deadline, .runtime = 2ms, .deadline = 10ms, .period = 20ms};

/// Sends the topic "data" to the pool "special".
Schedule with_pool(PoolOptions options) {
  return {{{"special", std::move(options)}},
          {{.selector = topic_named("data"), .pool = "special"}}};
}

ThreadPolicy on_one_core(int os_priority) {
  return {.policy = os_priority > 0 ? OsPolicy::fifo : OsPolicy::other,
          .os_priority = os_priority,
          .cpus = {os::current_cpus().back()}};
}

auto fields_of(const ThreadPolicy& os) {
  return std::tuple(os.policy, os.os_priority, os.nice, os.runtime.count(), os.deadline.count(),
                    os.period.count());
}

/// Keeps its core until `done`, and returns false if that takes so long that it would never come.
bool hog_until(const std::function<bool()>& done) {
  const Duration limit = os::thread_cpu_time() + 500ms;
  while (!done()) {
    if (os::thread_cpu_time() > limit) return false;
  }
  return true;
}

class Pools : public WithExecutor {
protected:
  /// Calls `look` in the first callback of a pool with these options.
  void in_first_callback(const PoolOptions& options, const std::function<void()>& look) {
    executor->extras().set_schedule(with_pool(options));
    const Handle subscription = node->subscribe("data", 1, [&](int) {
      look();
      executor->cancel();
    });
    node->publisher("data")(0);
    executor->spin();
  }

  void expect_in_force(const ThreadPolicy& wanted) {
    SKIP_WITHOUT_RIGHT_TO(wanted);
    ThreadPolicy seen;
    in_first_callback({.os = wanted}, [&] { seen = os::current_priority(); });
    EXPECT_EQ(fields_of(seen), fields_of(wanted));
  }

  /// Runs `action` as a user with no rights. Linux keeps users by thread, and threads inherit them.
  static void as_nobody(const std::function<void()>& action) {
    std::map<decltype(RLIMIT_NICE), rlimit> limits{
        {RLIMIT_RTPRIO, {}}, {RLIMIT_NICE, {}}, {RLIMIT_MEMLOCK, {}}};
    for (auto& [resource, limit] : limits) {
      getrlimit(resource, &limit);
      const rlimit none{0, limit.rlim_max};
      setrlimit(resource, &none);
    }
    std::thread([&] {
      constexpr uid_t nobody = 65534;
      syscall(SYS_setresuid, nobody, nobody, nobody);
      if (!refusal_of(on_one_core(1))) GTEST_SKIP() << "this process cannot give up its rights";
      action();
    }).join();
    for (const auto& [resource, limit] : limits) setrlimit(resource, &limit);
  }
};

INSTANTIATE_TEST_SUITE_P(, Pools, multi_of_both_ways());

TEST_P(Pools, HaveTheirThreadsNamesAndCpus) {
  const std::vector<int> cpus{os::current_cpus().back()};
  in_first_callback({.threads = 3, .os = {.cpus = cpus}, .thread_name = "steering"}, [&] {
    EXPECT_EQ(os::current_cpus(), cpus);
    EXPECT_THAT(thread_status(gettid(), "Name:"), testing::MatchesRegex("steering/[012]"));
    EXPECT_EQ(threads_named("steering").size(), 3);
  });
  EXPECT_TRUE(eventually([] { return threads_named("steering").empty(); }));
}

TEST_P(Pools, RunUnderOtherWithNice) { expect_in_force({.policy = OsPolicy::other, .nice = 19}); }
TEST_P(Pools, RunUnderBatch) { expect_in_force({.policy = OsPolicy::batch, .nice = 19}); }
TEST_P(Pools, RunUnderFifo) { expect_in_force({OsPolicy::fifo, 12}); }
TEST_P(Pools, RunUnderRoundRobin) { expect_in_force({OsPolicy::round_robin, 13}); }
TEST_P(Pools, RunUnderDeadline) { expect_in_force(reservation); }

TEST_P(Pools, RunUnderIdle) {
  in_first_callback({.os = {.policy = OsPolicy::idle}},
                    [] { EXPECT_EQ(sched_getscheduler(0), SCHED_IDLE); });
}

TEST_P(Pools, PrefaultTheirStacks) {
  constexpr std::size_t size = 3 << 20;
  in_first_callback({.os = {.prefault_stack = size}}, [] {
    const std::size_t page = sysconf(_SC_PAGESIZE);
    char* const here = static_cast<char*>(__builtin_frame_address(0));
    std::vector<unsigned char> resident((size - (256 << 10)) / page);
    char* const bottom = here - reinterpret_cast<std::size_t>(here) % page - resident.size() * page;
    ASSERT_EQ(mincore(bottom, resident.size() * page, resident.data()), 0);
    EXPECT_EQ(std::ranges::count(resident, 0), 0);
  });
}

TEST_P(Pools, MemoryIsLockedOnRequest) {
  if (is_sanitized) GTEST_SKIP() << "sanitizers turn memory locking off";
  if (const auto refusal = os::lock_memory()) GTEST_SKIP() << *refusal;
  munlockall();
  executor->extras().set_schedule({.lock_memory = true});
  EXPECT_GT(std::stol(proc_value("/proc/self/status", "VmLck:")), 1000);
  munlockall();
}

TEST_P(EveryPreset, APolicyForTheDefaultPoolLeavesTheCallersThreadAlone) {
  const ThreadPolicy before = os::current_priority();
  executor->extras().set_schedule(
      {.pools = {{"default", {.os = {.policy = OsPolicy::batch, .nice = 19}}}}});
  topic("data", [&](int) {
    EXPECT_EQ(sched_getscheduler(0), SCHED_BATCH);
    executor->cancel();
  })(0);
  executor->spin();
  EXPECT_EQ(fields_of(os::current_priority()), fields_of(before));
}

TEST_P(Pools, OneWhoseFirstCallbackComesLateInheritsNothingFromItsCreator) {
  const bool may_raise = !refusal_of({.policy = OsPolicy::other, .nice = -1});
  bool has_callers_priority = false;
  Schedule schedule = with_pool({});
  schedule.pools["default"].os = {
      .policy = OsPolicy::batch, .nice = 19, .cpus = on_one_core(0).cpus};
  executor->extras().set_schedule(schedule);
  Gate gate;
  Count calls;
  const auto look = [&, priority = os::current_priority(), cpus = os::current_cpus()](int) {
    EXPECT_EQ(thread_status(gettid(), "Name:"), "special");
    has_callers_priority = fields_of(os::current_priority()) == fields_of(priority);
    EXPECT_EQ(os::current_cpus(), cpus);
    ++calls;
  };
  const Send create = topic("create", [&](int) {
    topic("data", look, node->group(Overlap::exclusive))(0);
    gate.pass();
  });
  const Spinning spinning(*executor);
  testing::internal::CaptureStderr();
  create(0);
  EXPECT_TRUE(calls.reaches(1));
  const std::string warnings = testing::internal::GetCapturedStderr();
  gate.open();
  // Only a privileged thread can undo its creator's nice value. Any other has to say so.
  EXPECT_TRUE(has_callers_priority || !may_raise);
  EXPECT_NE(has_callers_priority, warnings.find("pool 'special' keeps") != std::string::npos)
      << warnings;
}

TEST_P(Pools, AThreadPerGroupKeepsEachGroupToItself) {
  executor->extras().set_schedule({.pools = {{"default", {.thread_per_group = true}}}});
  Gate gate;
  Log<std::pair<int, int>> seats;
  const auto sit = [&](int group) {
    seats.add({group, gettid()});
    gate.pass();
  };
  const Spinning spinning(*executor);
  constexpr int groups = multi_threads + 2;
  for (int id = 0; id < groups; ++id) {
    const Handle group = node->group(Overlap::exclusive);
    for (const char* name : {"a", "b"}) topic(name + std::to_string(id), sit, group)(id);
  }
  EXPECT_TRUE(gate.reached_by(groups));
  gate.open();
  ASSERT_TRUE(seats.reaches(2 * groups));
  const auto entries = seats.entries();
  EXPECT_EQ(std::set(entries.begin(), entries.end()).size(), groups);
}

TEST_P(Pools, TheThreadOfAGroupThatHasLeftServesTheNext) {
  executor->extras().set_schedule(with_pool({.thread_per_group = true}));
  Count calls;
  const Send send = node->publisher("data");
  const Spinning spinning(*executor);
  for (int round = 1; round <= 10; ++round) {
    const Handle group = node->group(Overlap::exclusive, false);
    const Handle subscription = node->subscribe("data", 1, calls.counter(), group);
    executor->add(group, *node);
    send(0);
    ASSERT_TRUE(calls.reaches(round));
    executor->remove(group);
  }
  EXPECT_EQ(threads_named("special").size(), 1);
}

TEST_P(Pools, ThoseThatShareAnExclusiveGroupNeverOverlap) {
  executor->extras().set_schedule(with_pool({.threads = 2}));
  Overlaps overlaps;
  const Send special = topic("data", [&](int) { overlaps.occupy(20us); });
  const Send plain = topic("plain", [&](int) { overlaps.occupy(20us); });
  const Spinning spinning(*executor);
  for (int i = 0; i < 100; ++i) {
    special(i);
    plain(i);
  }
  EXPECT_TRUE(overlaps.calls.reaches(200));
  EXPECT_EQ(overlaps.count, 0);
}

TEST_P(Pools, ASharedGroupIsKeptForAnEventThatABusyPoolSentItself) {
  executor->extras().set_schedule({{{"special", {.threads = 1}}},
                                   {{.selector = topic_named("data"), .pool = "special"},
                                    {.selector = topic_named("start"), .pool = "special"}}});
  Log<std::string> calls;
  Gate gate;
  const Send special = topic("data", calls.adder("special"));
  const Send plain = topic("plain", calls.adder("plain"));
  const auto send_and_stay = [&](int) {
    special(0);
    gate.pass();
  };
  topic("start", send_and_stay, node->group(Overlap::exclusive))(0);
  const Spinning spinning(*executor);
  EXPECT_TRUE(gate.reached_by());
  plain(0);
  EXPECT_TRUE(workers_sleep());
  gate.open();
  ASSERT_TRUE(calls.reaches(2));
  EXPECT_THAT(calls.entries(), ElementsAre("special", "plain"));
}

/// The calling thread's real-time priority, with what it has inherited: field 18 of its stat file.
int effective_os_priority() {
  std::ifstream file("/proc/thread-self/stat");
  std::string field;
  for (int number = 1; number <= 18; ++number) file >> field;
  return -1 - std::stoi(field);
}

TEST_P(Pools, AHighOneWaitsForOneCallbackOfALowOneWhateverRunsBetweenThem) {
  if (is_sanitized) GTEST_SKIP() << "a sanitizer's own locks invert priorities";
  SKIP_WITHOUT_RIGHT_TO(on_one_core(30));
  executor->extras().set_schedule({{{"low", {.os = on_one_core(10)}},
                                    {"middle", {.os = on_one_core(20)}},
                                    {"high", {.os = on_one_core(30)}}},
                                   {{.selector = topic_named("low"), .pool = "low"},
                                    {.selector = topic_named("middle"), .pool = "middle"},
                                    {.selector = topic_named("high"), .pool = "high"},
                                    {.selector = Selector::timer("node"), .pool = "high"}}});
  Log<std::string> calls;
  Count highs;
  std::atomic<bool> is_high_waiting{false};
  std::shared_ptr<AnyTimer> timer;
  const auto be_high = [&](auto...) {
    timer->cancel();
    is_high_waiting = false;
    calls.add("high");
    ++highs;
  };
  timer = node->timer(1ms, be_high);
  timer->cancel();
  const Send high = topic("high", be_high);
  const auto be_middle = [&](int round) {
    is_high_waiting = true;
    round == 0 ? high(0) : timer->reset();
    EXPECT_TRUE(hog_until([&] { return highs > round; })) << "round " << round;
  };
  const Send middle = topic("middle", be_middle, node->group(Overlap::exclusive));
  const Send low = topic("low", [&](int round) {
    EXPECT_EQ(effective_os_priority(), 10) << "a lent priority was kept";
    middle(round);
    EXPECT_TRUE(hog_until([&] { return is_high_waiting.load(); }));
    calls.add("low");
  });
  // The second is waiting all along, and must not get the group before the high one.
  low(0);
  low(1);
  const Spinning spinning(*executor);
  ASSERT_TRUE(highs.reaches(2));
  EXPECT_THAT(calls.entries(), ElementsAre("low", "high", "low", "high"));
}

TEST_P(Pools, AThreadStartedUnderALentPriorityHasThePoolsOwnPolicy) {
  SKIP_WITHOUT_RIGHT_TO(on_one_core(30));
  for (const ThreadPolicy& own : {ThreadPolicy{.policy = OsPolicy::other, .nice = 3},
                                  ThreadPolicy{.policy = OsPolicy::fifo, .os_priority = 10}}) {
    executor->extras().set_schedule({{{"low", {.os = own}}, {"high", {.os = on_one_core(30)}}},
                                     {{.selector = topic_named("low"), .pool = "low"},
                                      {.selector = topic_named("high"), .pool = "high"}}});
    Count highs;
    ThreadPolicy of_child;
    const Handle high = node->subscribe("high", 1, highs.counter());
    const Send send_high = node->publisher("high");
    const Handle low = node->subscribe("low", 1, [&](int) {
      send_high(0);
      EXPECT_TRUE(eventually([] { return effective_os_priority() == 30; }));
      std::thread([&] { of_child = os::current_priority(); }).join();
    });
    const Send send_low = node->publisher("low");
    const Spinning spinning(*executor);
    send_low(0);
    ASSERT_TRUE(highs.reaches(1));
    EXPECT_EQ(std::tie(of_child.policy, of_child.os_priority, of_child.nice),
              std::tie(own.policy, own.os_priority, own.nice));
  }
}

// The middleware's locks are not ours to answer for.
TEST_P(NativePresets, NoLockLetsALowThreadHoldUpAHighOne) {
  if (is_sanitized) GTEST_SKIP() << "a sanitizer's own locks invert priorities";
  SKIP_WITHOUT_RIGHT_TO(on_one_core(30));
  executor->extras().set_schedule({.pools = {{"default", {.threads = 1, .os = on_one_core(30)}}}});
  executor->extras().enable_statistics();
  Count highs;
  const Send send = topic("data", [](int) {}, {}, 1);
  const auto high = node->timer(300us, [&] {
    send(0);
    ++highs;
  });
  const Spinning spinning(*executor);
  ASSERT_TRUE(highs.reaches(1));
  const Handle barred =
      node->subscribe("data", 1, [](int) {}, node->group(Overlap::exclusive, false));
  const std::jthread low([&](const std::stop_token& stop) {
    ASSERT_FALSE(os::adopt(on_one_core(0)));
    while (!stop.stop_requested()) {
      for (int i = 0; i < 100; ++i) std::ignore = high->time_until_trigger();
      send(0);
      std::ignore = executor->extras().statistics();
    }
  });
  std::thread([&] {
    ASSERT_FALSE(os::adopt(on_one_core(20)));
    for (int round = 0; round < 100; ++round) {
      std::this_thread::sleep_for(1700us);
      ASSERT_TRUE(hog_until([&, before = highs.load()] { return highs > before + 1; }));
    }
  }).join();
}

TEST_P(NativePresets, AWorkerThatPreemptsItsWakerFindsNoLockTaken) {
  if (is_sanitized) GTEST_SKIP() << "a sanitizer has locks of its own";
  constexpr int messages = 10;
  const std::vector<int> core{os::current_cpus().back()};
  executor->extras().set_schedule({.pools = {{"default", {.threads = 1, .os = {.cpus = core}}}}});
  Count calls;
  std::atomic<int> worker = 0;
  const Send send = topic("data", [&](int) {
    worker = gettid();
    ++calls;
  });
  const Spinning spinning(*executor);
  send(0);
  ASSERT_TRUE(calls.reaches(1) && falls_asleep(worker));
  const long before = sleeps_of(worker);
  for (int sent = 1; sent <= messages; ++sent) {
    std::thread([&] {
      ASSERT_FALSE(os::adopt({.policy = OsPolicy::idle, .cpus = core}));
      send(0);
    }).join();
    ASSERT_TRUE(calls.reaches(1 + sent) && falls_asleep(worker));
  }
  // One sleep for each message, and one more for each lock that it would have waited for.
  EXPECT_LT(sleeps_of(worker) - before, messages * 3 / 2);
}

TEST_P(Pools, ARefusalNamesTheMissingRightAndNothingRuns) {
  Count calls;
  topic("data", calls.counter())(0);
  topic("plain", calls.counter())(0);
  as_nobody([&] {
    const auto refuses = [&](const Schedule& schedule, const char* pattern) {
      const auto start = [&] {
        executor->extras().set_schedule(schedule);
        executor->extras().spin_for(patience);
      };
      EXPECT_THAT(start,
                  testing::ThrowsMessage<std::runtime_error>(testing::ContainsRegex(pattern)));
    };
    refuses(with_pool({.os = {OsPolicy::fifo, 80}}), "'special'.*CAP_SYS_NICE.*rtprio 80");
    refuses(with_pool({.os = {OsPolicy::round_robin, 7}}), "'special'.*CAP_SYS_NICE.*rtprio 7");
    refuses(with_pool({.os = {OsPolicy::other, 0, -20}}), "'special'.*CAP_SYS_NICE.*nice -20");
    refuses(with_pool({.os = reservation}), "'special'.*SCHED_DEADLINE.*setcap");
    if (!is_sanitized) refuses({.lock_memory = true}, "CAP_IPC_LOCK.*memlock");
    EXPECT_EQ(calls, 0);
  });
  executor->extras().set_schedule({});
  executor->spin_all();
  EXPECT_EQ(calls, 2);
}

TEST_P(Pools, ARefusalIsAWarningIfTheScheduleAllowsIt) {
  Count calls;
  topic("data", calls.counter())(0);
  Schedule schedule = with_pool({.os = {OsPolicy::fifo, 80}});
  schedule.warn_on_refusal = true;
  executor->extras().set_schedule(schedule);
  as_nobody([&] {
    testing::internal::CaptureStderr();
    EXPECT_TRUE(executor->extras().spin_until([&] { return calls == 1; }, patience));
    EXPECT_THAT(testing::internal::GetCapturedStderr(),
                testing::ContainsRegex("warning: pool 'special'.*rtprio 80"));
  });
}

TEST_P(EveryPreset, PreciseTimersSpinThroughAShortWaitAndAreNeverEarly) {
  executor->extras().set_schedule({.pools = {{"default", {.threads = 1, .precise_timers = true}}}});
  constexpr int ticks = 40;
  int calls = 0;
  rusage first{};
  rusage last{};
  const TimePoint start = os::now();
  // Within the margin that a worker starts with.
  const auto timer = node->timer(70us, [&] {
    getrusage(RUSAGE_THREAD, calls == 0 ? &first : &last);
    EXPECT_GE(os::now() - start, ++calls * 70us - 2us);
    if (calls == ticks) executor->cancel();
  });
  executor->spin();
  EXPECT_LT(last.ru_nvcsw - first.ru_nvcsw, ticks / 2);
}

TEST_P(EveryPreset, ABusyWaitLastsAsLongAsAskedAndNoLonger) {
  executor->extras().set_schedule({.pools = {{"default", {.threads = 1, .busy_wait = 100ms}}}});
  Count calls;
  const Send send = topic("data", calls.counter());
  const Spinning spinning(*executor);
  const TimePoint start = os::now();
  send(0);
  ASSERT_TRUE(calls.reaches(1));
  EXPECT_TRUE(workers_sleep());
  EXPECT_GE(os::now() - start, 100ms);
}

}  // namespace
}  // namespace tactus::test
