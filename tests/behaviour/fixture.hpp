#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>
#include <mutex>
#include <ostream>
#include <vector>

#include "support/threads.hpp"
#include "support/way.hpp"

namespace tactus::test {

using testing::ElementsAre;
using testing::HasSubstr;

#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
inline constexpr bool is_sanitized = true;
#else
inline constexpr bool is_sanitized = false;
#endif

struct Variant {
  WayIn way;
  Preset preset;
};

inline std::ostream& operator<<(std::ostream& out, const Variant& variant) {
  return out << name_of(variant.way) << '_' << name_of(variant.preset);
}

/// What callbacks did, in order. Any thread may call.
template <class T>
class Log {
public:
  void add(T entry) {
    const std::lock_guard guard(mutex_);
    entries_.push_back(std::move(entry));
  }
  [[nodiscard]] std::vector<T> entries() const {
    const std::lock_guard guard(mutex_);
    return entries_;
  }
  [[nodiscard]] bool reaches(std::size_t size) const {
    return eventually([&] { return entries().size() >= size; });
  }
  /// A callback that adds its argument.
  auto adder() {
    return [this](T entry) { add(std::move(entry)); };
  }
  /// A callback of any kind that adds `entry`.
  auto adder(T entry) {
    return [this, entry](auto...) { add(entry); };
  }

private:
  mutable std::mutex mutex_;
  std::vector<T> entries_;
};

struct Count : std::atomic<int> {
  [[nodiscard]] bool reaches(int count) const {
    return eventually([&] { return load() >= count; });
  }
  [[nodiscard]] bool keeps_rising() const { return reaches(load() + 3); }
  /// A callback of any kind that counts its calls.
  auto counter() {
    return [this](auto...) { ++*this; };
  }
};

/// Counts how often a callback began while another was under way.
class Overlaps {
public:
  void occupy(Duration duration) {
    if (++inside_ > 1) ++count;
    std::this_thread::sleep_for(duration);
    --inside_;
    ++calls;
  }
  Count count;
  Count calls;

private:
  std::atomic<int> inside_{0};
};

/// Spins an executor on a thread for the length of a scope.
class Spinning {
public:
  explicit Spinning(AnyExecutor& executor)
      : executor_(executor), end_(std::async(std::launch::async, [&executor] {
          detail::os::set_thread_name("default/caller");
          executor.spin();
        })) {
    EXPECT_TRUE(eventually([&] { return executor.is_spinning() || has_ended(0s); }));
  }
  Spinning(const Spinning&) = delete;
  ~Spinning() {
    if (!has_ended(0s)) executor_.cancel();
    EXPECT_NO_THROW(end_.get());
  }
  [[nodiscard]] bool has_ended(Duration within = patience) const {
    return end_.wait_for(within) == std::future_status::ready;
  }

private:
  AnyExecutor& executor_;
  std::future<void> end_;
};

/// Waits until the default pool's workers sleep, so that only a proper wake-up gets work done.
inline bool workers_sleep() { return fall_asleep(threads_named("default")); }

inline Selector topic_named(const std::string& name) { return Selector::topic("*", "*/" + name); }

/// An executor that holds one node.
class WithExecutor : public testing::TestWithParam<Variant> {
protected:
  static constexpr int multi_threads = 4;

  void SetUp() override {
    way = open(GetParam().way);
    if (way == nullptr) GTEST_SKIP() << why_no_dropin;
    node = way->node("node");
    executor = another_executor();
    executor->add(*node);
  }

  [[nodiscard]] std::unique_ptr<AnyExecutor> another_executor() const {
    return way->executor(GetParam().preset, multi_threads);
  }
  [[nodiscard]] static int threads() {
    return GetParam().preset == Preset::multi ? multi_threads : 1;
  }
  [[nodiscard]] static bool works_in_rounds() { return GetParam().preset != Preset::events; }

  /// Subscribes until the test ends, and returns a publisher of that topic.
  Send topic(const std::string& name, std::function<void(int)> callback, const Handle& group = {},
             std::size_t depth = 100) {
    kept_.push_back(group);
    kept_.push_back(node->subscribe(name, depth, std::move(callback), group));
    return node->publisher(name);
  }

  std::unique_ptr<Way> way;
  std::shared_ptr<AnyNode> node;
  std::unique_ptr<AnyExecutor> executor;

private:
  std::vector<Handle> kept_;
};

inline auto multi_of_both_ways() {
  return testing::Values(Variant{WayIn::native, Preset::multi},
                         Variant{WayIn::dropin, Preset::multi});
}

/// Runs on every preset of both ways in.
class EveryPreset : public WithExecutor {};
/// Runs on the multi-threaded preset of both ways in.
class ManyThreads : public WithExecutor {};
/// Runs on every preset of the native way in.
class NativePresets : public WithExecutor {};

}  // namespace tactus::test
