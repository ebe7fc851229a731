#pragma once

#include <atomic>
#include <chrono>
#include <thread>

namespace tactus::test {

using namespace std::chrono_literals;

/// Longer than anything that a test waits for can take, even on a crowded machine.
inline constexpr std::chrono::seconds patience = 20s;

/// Whether `holds` came true in time. Asking wakes nothing in the code under test.
template <class Condition>
bool eventually(Condition holds) {
  const auto limit = std::chrono::steady_clock::now() + patience;
  while (!holds()) {
    if (std::chrono::steady_clock::now() > limit) return false;
    std::this_thread::sleep_for(100us);
  }
  return true;
}

/// Holds callbacks until the test lets them go.
class Gate {
public:
  void pass() {
    ++arrivals_;
    open_.wait(false);
  }
  void open() {
    open_ = true;
    open_.notify_all();
  }
  [[nodiscard]] bool reached_by(int count = 1) const {
    return eventually([&] { return arrivals_ >= count; });
  }
  [[nodiscard]] int arrivals() const { return arrivals_; }

private:
  std::atomic<int> arrivals_{0};
  std::atomic<bool> open_{false};
};

}  // namespace tactus::test
