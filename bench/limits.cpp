// What the machine allows with no executor at all.

#include <sys/prctl.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "meters.hpp"

namespace bench {
namespace {

Duration end_of(const Options& options) {
  return now() + std::chrono::duration_cast<Duration>(options.seconds * 1s);
}

// Through a queue with a lock, as any executor that other threads may feed needs one.
Figures hand_over(const Options& options) {
  // While a process has only ever had one thread, the C library's locks are no locks.
  std::thread([] {}).join();
  std::mutex mutex;
  std::deque<std::function<void()>> queue;
  std::function<void()> post = [&] {
    const std::lock_guard guard(mutex);
    queue.emplace_back([&post] { post(); });
  };
  post();
  constexpr int batch = 100'000;
  Samples costs;
  for (const Duration end = end_of(options); now() < end;) {
    const Duration before = cpu_time();
    for (int i = 0; i < batch; ++i) {
      std::unique_lock lock(mutex);
      const std::function<void()> next = std::move(queue.front());
      queue.pop_front();
      lock.unlock();
      next();
    }
    costs.add(1e3 * in_us(cpu_time() - before) / batch);
  }
  return {{"cpu_ns", costs.median()}};
}

// Two threads wake each other in turn.
Figures wake(const Options& options) {
  std::mutex mutex;
  std::condition_variable changed;
  int turn = 0;
  Duration passed_at = now();
  Samples delays;
  const auto play = [&, end = end_of(options)](int me) {
    std::unique_lock lock(mutex);
    for (bool more = true; more; lock.lock()) {
      changed.wait(lock, [&] { return turn == me; });
      delays.add(in_us(now() - passed_at));
      more = passed_at < end;
      turn = 1 - me;
      passed_at = now();
      lock.unlock();
      changed.notify_one();
    }
  };
  std::thread other(play, 1);
  play(0);
  other.join();
  return {{"lateness_us", delays.median()}};
}

Figures sleep(const Options& options) {
  Samples lateness;
  const Duration before = cpu_time();
  for (Duration due = now() + 1ms, end = end_of(options); due < end; due += 1ms) {
    std::this_thread::sleep_for(due - now());
    lateness.add(in_us(now() - due));
  }
  return {{"lateness_us", lateness.median()},
          {"cpu_ns", 1e3 * in_us(cpu_time() - before) / static_cast<double>(lateness.count())}};
}

Figures run_limit(const Options& options) {
  if (options.workload == "hand-over") return hand_over(options);
  if (options.workload == "wake") return wake(options);
  if (options.workload == "sleep") return sleep(options);
  if (options.workload != "sleep-without-slack") refuse_workload(options);
  prctl(PR_SET_TIMERSLACK, 1);
  return sleep(options);
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) { return bench::run_program(argc, argv, bench::run_limit); }
