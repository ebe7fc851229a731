// A slow callback gets no more calls than the others that are fed as often.

#include "behaviour/fixture.hpp"

namespace tactus::test {
namespace {

constexpr std::size_t turns = 20;

/// Subscriptions in one group, named by letters. During each call of 's', all of them get more
/// messages than they can hold, as if that call took long.
class SlowAndFast {
public:
  SlowAndFast(Way& way, std::string names, std::size_t depth, Overlap overlap, bool intra_process)
      : node(way.node("slow_and_fast", intra_process)), names_(std::move(names)), depth_(depth) {
    const Handle group = kept_.emplace_back(node->group(overlap));
    for (const char name : names_) {
      const auto callback = [this, name](int) {
        if (calls_.entries().size() == turns * names_.size()) return;
        calls_.add(name);
        if (name == 's') feed();
      };
      kept_.push_back(node->subscribe({name}, depth, callback, group));
      sends_.push_back(node->publisher({name}));
    }
  }

  void feed() {
    for (std::size_t i = 0; i <= depth_; ++i) {
      for (const Send& send : sends_) send(0);
    }
  }
  [[nodiscard]] bool is_done() const { return calls_.entries().size() == turns * names_.size(); }
  void expect_equal_shares() const {
    const std::vector<char> calls = calls_.entries();
    for (const char name : names_) {
      EXPECT_LE(std::abs(std::ranges::count(calls, name) - int{turns}), 1)
          << "made as " << names_ << ", called as " << std::string(calls.begin(), calls.end());
    }
  }

  const std::shared_ptr<AnyNode> node;

private:
  const std::string names_;
  const std::size_t depth_;
  Log<char> calls_;
  std::vector<Handle> kept_;
  std::vector<Send> sends_;
};

TEST_P(EveryPreset, ASlowSubscriptionTakesTurnsWithFastOnes) {
  for (const char* names : {"sa", "as", "sab", "asb"}) {
    for (const std::size_t depth : {1, 3}) {
      SlowAndFast scene(*way, names, depth, Overlap::exclusive, depth == 3);
      const auto its_executor = another_executor();
      its_executor->add(*scene.node);
      scene.feed();
      const Spinning spinning(*its_executor);
      ASSERT_TRUE(eventually([&] { return scene.is_done(); }));
      scene.expect_equal_shares();
    }
  }
}

// These calls use one thread on every preset, so that a reentrant group has turns too.
TEST_P(EveryPreset, ASlowSubscriptionTakesTurnsAcrossSpinCalls) {
  for (const Overlap overlap : {Overlap::exclusive, Overlap::reentrant}) {
    for (const bool once : {false, true}) {
      SlowAndFast scene(*way, "sa", 1, overlap, false);
      const auto its_executor = another_executor();
      its_executor->add(*scene.node);
      scene.feed();
      ASSERT_TRUE(eventually([&] {
        once ? its_executor->spin_once(0s) : its_executor->spin_some();
        return scene.is_done();
      }));
      scene.expect_equal_shares();
    }
  }
}

}  // namespace
}  // namespace tactus::test
