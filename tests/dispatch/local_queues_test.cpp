// Local queues on a hand-driven clock. One thread plays all workers, a step at a time.

#include <deque>
#include <random>
#include <set>

#include "dispatch/pool_of_fakes.hpp"

namespace tactus::test {
namespace {

using namespace std::chrono_literals;
using detail::LocalQueues;
using detail::Worker;

/// Calls the dispatcher as WorkerLoop does, but a call lasts until the test ends it.
class HandDrivenPool : public PoolOfFakes {
public:
  using PoolOfFakes::PoolOfFakes;
  ~HandDrivenPool() { drain(); }

  /// The pool with the most workers.
  detail::ThreadPool& pool() {
    return **std::ranges::max_element(dispatcher.pools, {},
                                      [](const auto& each) { return each->workers.size(); });
  }
  Worker& worker(std::size_t index) { return *pool().workers[index]; }
  /// The source whose call the worker is in, or null.
  FakeSource* running(std::size_t index) {
    const detail::AttachedJob* job = worker(index).job();
    return job != nullptr ? static_cast<FakeSource*>(job->source.get()) : nullptr;
  }
  /// Releases an event from the worker's callback.
  void release(std::size_t index, FakeSource& source) {
    const detail::CurrentWorkerScope scope(worker(index));
    source.sink->release_one();
  }
  /// Ends the worker's call, if it is in one, and starts its next. A parked worker does nothing.
  void step(std::size_t index) {
    Worker& it = worker(index);
    if (it.is_parked) return;
    const detail::CurrentWorkerScope scope(it);
    const bool is_local = it.job() != nullptr && detail::owner_of(*it.job()->group) != nullptr;
    if (is_local && dispatcher.run_next_locally(it, now, true)) return;
    detail::os::Lock lock(dispatcher.mutex);
    if (it.job() != nullptr) dispatcher.finish(it, lock, now, true);
    if (std::erase(sleepers_, &it) != 0) --pool().waking;
    dispatcher.collect_events(pool(), now);
    if (pool().local_queues != nullptr) pool().local_queues->prepare_choice(it, now);
    if (!pool().ready.empty()) return dispatcher.start(it, pool(), now);
    it.is_parked = true;
    pool().parked.push_back(&it);
    sleepers_.push_back(&it);
  }
  /// Ends the worker's call with an event for the same source.
  void repeat(std::size_t index) {
    if (FakeSource* source = running(index)) release(index, *source);
    step(index);
  }
  /// Has the first two workers take turns, for `duration`.
  void keep_busy(Duration duration, Duration gap = 10us) {
    for (const TimePoint end = now + duration; now < end; now += gap) {
      repeat(0);
      repeat(1);
    }
  }

  detail::Dispatcher& dispatcher = *scheduler.dispatcher;
  TimePoint now = detail::os::now() + 1h;  // Ahead of the times with which events are stamped.

private:
  /// Lets all calls end, so that the sources can be removed.
  void drain() {
    while (pool().parked.size() != pool().workers.size()) {
      for (std::size_t index = 0; index < pool().workers.size(); ++index) step(index);
    }
  }

  std::vector<Worker*> sleepers_;  // Parked or waking.
};

/// Two workers, each busy with a source of its own, at the start of a period.
class TwoBusyWorkers : public testing::TestWithParam<OrderFactory>, protected HandDrivenPool {
protected:
  explicit TwoBusyWorkers(std::size_t threads = 2) : HandDrivenPool(threads, GetParam()) {
    add(0);
    add(1);
    other = &add(2);
    step(0);
    step(1);
    while (running(0) != other) repeat(0);
    step(0);
    for (std::size_t index = 2; index < threads; ++index) step(index);
  }
  void SetUp() override {
    keep_busy(2 * LocalQueues::period + 100us);
    ASSERT_TRUE(is_local(*running(0)) && is_local(*running(1)));
  }

  FakeSource* other = nullptr;  ///< Has no event.
};
INSTANTIATE_TEST_SUITE_P(, TwoBusyWorkers, orders_with_local_queues(), name_of_order);

TEST_P(TwoBusyWorkers, TakeTheSharedLockOnlyOnceInEachPeriod) {
  const auto before = dispatcher.mutex.acquisitions();
  keep_busy(500us, 1us);
  EXPECT_EQ(dispatcher.mutex.acquisitions(), before);
  keep_busy(10 * LocalQueues::period, 1us);
  EXPECT_LE(dispatcher.mutex.acquisitions(), before + 10 * 4);
}

TEST_P(TwoBusyWorkers, GoBackToTheSharedQueueWhenCallsBecomeRare) {
  keep_busy(4 * LocalQueues::period, 3 * LocalQueues::longest_gap_between_calls);
  EXPECT_FALSE(is_local(*running(0)) || is_local(*running(1)));
}

TEST_P(TwoBusyWorkers, StartAnEventOfAnotherThreadAtOnce) {
  other->sink->release(1);
  repeat(1);
  if (running(1) != other) repeat(1);
  EXPECT_EQ(running(1), other);
}

TEST_P(TwoBusyWorkers, StartATimerWhenItIsDue) {
  {
    const detail::os::Guard guard(dispatcher.mutex);
    detail::Core::arm(job_of(*other), now + 100us);
    dispatcher.wake_workers(pool());
  }
  keep_busy(100us);
  EXPECT_TRUE(running(0) != other && running(1) != other);
  step(0);
  EXPECT_EQ(running(0), other);
}

TEST_P(TwoBusyWorkers, LeaveAnEventBehindALongCallForOnePeriodAtMost) {
  release(0, *other);
  EXPECT_TRUE(is_local(*other));
  for (const TimePoint end = now + LocalQueues::period; now < end && running(1) != other;) {
    now += 10us;
    repeat(1);
  }
  EXPECT_EQ(running(1), other);
}

TEST_P(TwoBusyWorkers, TakeEachOthersWorkRatherThanPark) {
  release(0, *other);
  step(1);
  EXPECT_EQ(running(1), other);
}

TEST_P(TwoBusyWorkers, StartNoCallOfARemovedSource) {
  release(0, *other);
  EXPECT_TRUE(is_local(*other));
  remove(2).wait();
  step(0);
  EXPECT_EQ(running(0), nullptr);
}

struct TwoBusyWorkersAndAParkedOne : TwoBusyWorkers {
  TwoBusyWorkersAndAParkedOne() : TwoBusyWorkers(3) {}
};
INSTANTIATE_TEST_SUITE_P(, TwoBusyWorkersAndAParkedOne, orders_with_local_queues(), name_of_order);

TEST_P(TwoBusyWorkersAndAParkedOne, WakeItForAnEventThatTheyRelease) {
  EXPECT_TRUE(worker(2).is_parked);
  release(0, *other);
  step(2);
  EXPECT_EQ(running(2), other);
}

TEST(LocalQueues, AreNotForOrdersThatPromiseTheMostUrgentOfAll) {
  for (const OrderFactory& order : {OrderFactory(orders::priority), OrderFactory(orders::edf)}) {
    HandDrivenPool pool(2, order);
    pool.add(0);
    pool.add(1);
    pool.keep_busy(3 * LocalQueues::period);
    EXPECT_FALSE(pool.is_local(*pool.sources[0]) || pool.is_local(*pool.sources[1]));
  }
}

TEST(LocalQueues, GiveUpAGroupForAnEventThatItsFormerPoolHasDeferred) {
  HandDrivenPool busy(
      1, orders::round_robin,
      {.pools = {{"busy", {.threads = 2}}},
       .callbacks = {
           {.selector = Selector::topic("*", "*"), .pool = "busy", .whole_group = true}}});
  const auto topic = [] {
    return detail::describe({CallbackKind::subscription, "/node", "/topic"});
  };
  Worker& former = *busy.dispatcher.pools.front()->workers.front();
  const detail::CurrentWorkerScope scope(former);
  busy.add(0);
  FakeSource& moved = busy.add(1);
  detail::os::Lock lock(busy.dispatcher.mutex);
  busy.dispatcher.start(former, *former.pool, busy.now);
  lock.unlock();
  former.may_defer = true;
  moved.sink->release_one();

  busy.add(1, topic());
  busy.add(2, topic());
  busy.keep_busy(2 * LocalQueues::period + 100us);
  EXPECT_TRUE(busy.is_local(moved) && former.deferred != nullptr);
  lock.lock();
  busy.dispatcher.finish(former, lock, busy.now, true);
  EXPECT_FALSE(busy.is_local(moved));
}

Schedule any_schedule(int seed) {
  if (seed % 2 == 0) return {};
  return {.pools = {{"idle", {.os = {OsPolicy::fifo, 10}}}}};
}

/// Plays a random history, and checks each step against the guarantees of docs/scheduling.md.
class History : HandDrivenPool {
public:
  History(const OrderFactory& order, int seed)
      : HandDrivenPool(2 + seed % 3, order, any_schedule(seed)), random_(seed) {
    for (int count = 2 + below(8); count != 0; --count) {
      const int group = below(7) - 1;
      callbacks_[&add(group)] = {group, {++steps_}};
    }
  }

  /// Returns how many calls were local.
  int play() {
    for (int count = 0; count < 1500 && !testing::Test::HasFailure(); ++count) {
      ++steps_;
      now += below(200) == 0 ? 1us * below(1500) : 1us * below(12);
      // The first worker's turns are rare, so its calls are long.
      const std::size_t index = below(40) == 0 ? 0 : 1 + below(int(pool().workers.size()) - 1);
      FakeSource& source = *sources[below(int(sources.size()))];
      if (const int action = below(100); action < 55) {
        next_call(index);
      } else if (callbacks_[&source].events.size() < 3) {
        callbacks_[&source].events.push_back(steps_);
        action < 97 && running(index) != nullptr ? release(index, source) : source.sink->release(1);
      }
      check_that_work_is_conserved();
    }
    return local_calls_;
  }

private:
  struct Callback {
    int group = 0;
    std::deque<int> events;  ///< The steps that released them.
    TimePoint ready_since = never;
    bool is_overdue = false;                       ///< It has been ready for a period.
    std::set<const FakeSource*> has_had_a_call{};  ///< Those whose calls have ended since.
  };

  int below(int end) { return static_cast<int>(random_() % end); }

  bool may_start(const Callback& callback) {
    for (std::size_t index = 0; index < pool().workers.size(); ++index) {
      FakeSource* source = running(index);
      if (source != nullptr && callback.group >= 0 && callbacks_[source].group == callback.group) {
        return false;
      }
    }
    return !callback.events.empty();
  }

  void next_call(std::size_t index) {
    if (worker(index).is_parked) return;
    if (FakeSource* ending = running(index)) callbacks_[ending].ready_since = never;
    note_who_is_ready();
    for (auto& [source, callback] : callbacks_) {
      callback.is_overdue = callback.ready_since <= now - LocalQueues::period;
      if (callback.is_overdue) callback.has_had_a_call.insert(running(index));
    }
    step(index);
    if (FakeSource* source = running(index)) check_start(index, *source);
  }

  void check_start(std::size_t index, FakeSource& source) {
    Callback& started = callbacks_[&source];
    local_calls_ += is_local(source) ? 1 : 0;
    ASSERT_TRUE(!started.events.empty());
    for (std::size_t other = 0; other < pool().workers.size() && started.group >= 0; ++other) {
      if (other == index || running(other) == nullptr) continue;
      ASSERT_TRUE(callbacks_[running(other)].group != started.group);
    }
    for (auto& [its_source, waiting] : callbacks_) {
      if (!waiting.is_overdue || its_source == &source) continue;
      if (pool().order->works_in_rounds()) {
        ASSERT_FALSE(waiting.has_had_a_call.contains(&source));
      } else {
        ASSERT_TRUE(started.events.front() < waiting.events.front());
      }
    }
    started.events.pop_front();
    started.ready_since = never;
  }

  void note_who_is_ready() {
    for (auto& [source, callback] : callbacks_) {
      const bool is_ready = may_start(callback);
      if (is_ready && callback.ready_since != never) continue;
      callback = {callback.group, callback.events, is_ready ? now : never};
    }
  }

  void check_that_work_is_conserved() {
    note_who_is_ready();
    const auto is_ready = [](const auto& each) { return each.second.ready_since != never; };
    const auto is_about_to_choose = [](const auto& it) { return !it->is_parked && !it->job(); };
    ASSERT_TRUE(pool().parked.empty() || std::ranges::any_of(pool().workers, is_about_to_choose) ||
                std::ranges::none_of(callbacks_, is_ready));
  }

  std::mt19937 random_;
  std::map<FakeSource*, Callback> callbacks_;
  int steps_ = 0;
  int local_calls_ = 0;
};

class RandomHistories : public testing::TestWithParam<OrderFactory> {};
INSTANTIATE_TEST_SUITE_P(, RandomHistories, orders_with_local_queues(), name_of_order);

TEST_P(RandomHistories, KeepExclusionWorkConservationAndTheBoundOnOvertaking) {
  int local_calls = 0;
  for (int seed = 240; seed < 300 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    local_calls += History(GetParam(), seed).play();
  }
  EXPECT_GT(local_calls, 5000);
}

}  // namespace
}  // namespace tactus::test
