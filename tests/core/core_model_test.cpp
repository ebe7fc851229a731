// Random histories, played to the core and to a model that searches plain lists.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "core/hand_driven.hpp"

namespace tactus::test {
namespace {

using detail::Core;

int below(int end) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, end)); }

Spec any_spec(int run_queues) {
  const char* groups[] = {"one", "two", "reentrant"};
  const bool is_timer = below(3) == 0;
  return {.kind = is_timer ? CallbackKind::timer : CallbackKind(1 + below(2)),
          .group = groups[below(3)],
          .run_queue = std::size_t(below(run_queues)),
          .depth = is_timer ? 1 : std::size_t(1 + below(3)),
          .priority = below(3),
          .deadline = below(2) == 0 ? forever : 1ms * (1 + below(9)),
          .period = is_timer ? 1ms * (1 + below(9)) : 0ms};
}

/// The rules of docs/scheduling.md for one pool.
class Model {
public:
  struct Event {
    int arrival;
    TimePoint release;
    int requeued = 0;
  };
  struct Callback {
    Spec spec;
    std::deque<Event> events{};
    TimePoint due = never;
    int round = 0;
    std::pair<int, int> at_end{};  ///< A round in which it comes last, and its place among those.
    int running = 0;
    std::uint64_t overwritten = 0;
    bool removed = false;
  };

  explicit Model(std::string order) : order_(std::move(order)) {}

  void release(Callback& callback, TimePoint time) {
    if (callback.removed) return;
    callback.events.push_back({++arrivals_, time});
    if (callback.events.size() == 1) queue_up(callback);
    if (callback.events.size() <= callback.spec.depth) return;
    callback.events.erase(callback.events.begin() + 1);
    ++callback.overwritten;
  }

  void advance(TimePoint now) {
    for (;;) {
      Callback& first = *std::ranges::min_element(callbacks, {}, &Callback::due);
      if (first.due > now) return;
      if (first.events.empty()) release(first, first.due);
      first.due = never;
    }
  }

  char start() {
    Callback* best = nullptr;
    for (Callback& each : callbacks) {
      if (each.events.empty() || is_barred(each)) continue;
      if (best == nullptr || key(each) < key(*best)) best = &each;
    }
    if (best == nullptr) return '-';
    best->events.pop_front();
    ++best->running;
    round_ = std::max(round_, best->round);
    queue_up(*best);
    return char('a' + (best - callbacks.data()));
  }

  void finish(Callback& callback) {
    --callback.running;
    const auto is_in_next_round = [&](const Callback& other) {
      return &other != &callback && other.round == round_ + 1;
    };
    if (std::ranges::any_of(callbacks, is_in_next_round)) callback.at_end = {round_ + 1, ++ends_};
    if (callback.events.size() == callback.spec.depth) {
      Event& oldest = callback.events.front();
      if (callback.spec.period != 0ns) {
        oldest.arrival = ++arrivals_;
      } else {
        oldest = {latest_queued_, oldest.release, ++ends_};
      }
    }
    queue_up(callback);
  }

  std::vector<Callback> callbacks;

private:
  void queue_up(Callback& callback) {
    if (callback.events.empty()) return;
    callback.round = round_ + 1;
    latest_queued_ = std::max(latest_queued_, callback.events.front().arrival);
  }

  [[nodiscard]] bool is_barred(const Callback& callback) const {
    return callback.spec.group != "reentrant" && std::ranges::any_of(callbacks, [&](auto& other) {
             return other.running > 0 && other.spec.group == callback.spec.group;
           });
  }

  // Ties go to the callback that was created first.
  [[nodiscard]] std::array<std::int64_t, 4> key(const Callback& callback) const {
    const Spec& spec = callback.spec;
    const auto [arrival, release, requeued] = callback.events.front();
    const int at_end = callback.at_end.first == callback.round ? callback.at_end.second : 0;
    if (order_ == "round_robin") return {callback.round, at_end, int(spec.kind)};
    if (order_ == "fifo") return {arrival, requeued};
    if (order_ == "priority") return {-spec.priority, arrival, requeued};
    const Duration span = spec.deadline != forever ? spec.deadline : spec.period;
    return {(span == 0ns ? never : release + span).time_since_epoch().count(), -spec.priority,
            arrival, requeued};
  }

  const std::string order_;
  int arrivals_ = 0;
  int latest_queued_ = 0;
  int ends_ = 0;
  int round_ = 0;
};

class EveryOrder : public testing::TestWithParam<OrderFactory> {};

// Equal choices at every step mean exclusion, work conservation, order, and nothing lost or
// doubled.
TEST_P(EveryOrder, ChoosesAsTheModelDoes) {
  EXPECT_TRUE(rc::check([] {
    HandDriven core(GetParam());
    Model model(core.run_queues[0].order->name());
    const int count = 1 + below(8);
    for (int i = 0; i < count; ++i) {
      core.add(char('a' + i), model.callbacks.emplace_back(Model::Callback{any_spec(1)}).spec);
    }
    const std::size_t workers = 1 + below(3);
    const auto finish = [&](char name) {
      core.finish(name);
      model.finish(model.callbacks[name - 'a']);
    };
    const auto start = [&] {
      const char started = core.start();
      RC_ASSERT(started == model.start());
      return started;
    };
    for (int step = 0; step < 100; ++step) {
      const char name = char('a' + below(count));
      Model::Callback& callback = model.callbacks[name - 'a'];
      const int action = below(100);
      if (action < 35 && callback.spec.period == 0ns) {
        core.release({name});
        model.release(callback, core.now);
      } else if (action < 35) {
        callback.due = core.now + callback.spec.period;
        Core::arm(core.job(name), callback.due);
      } else if (action < 45) {
        core.pass(1ms * below(6));
        model.advance(core.now);
      } else if (action < 70) {
        if (core.runs.size() < workers) start();
      } else if (action < 80) {
        if (core.runs.empty() || callback.spec.period != 0ns) continue;
        const char last = core.runs.front().job->traits.info->name.front();
        if (!core.run_next_directly(name)) continue;
        model.release(callback, core.now);
        model.finish(model.callbacks[last - 'a']);
        RC_ASSERT(model.start() == name);
      } else if (action < 99) {
        if (callback.running > 0) finish(name);
      } else {
        core.core.remove(core.job(name));
        callback.removed = true;
        callback.events.clear();
      }
    }
    while (!core.runs.empty()) finish(core.runs.front().job->traits.info->name.front());
    for (char name = 0; (name = start()) != '-';) finish(name);
    for (int i = 0; i < count; ++i) {
      RC_ASSERT(core.job(char('a' + i)).overwritten == model.callbacks[i].overwritten);
    }
  }));
}

TEST_P(EveryOrder, PassesOnOnlyToAJobThatIsTheOnlyChoice) {
  HandDriven core(GetParam());
  core.add('a');
  core.add('b');
  core.add('c', {.group = "other"});
  core.add('d', {.group = "elsewhere", .run_queue = 1});
  core.release("a");
  ASSERT_EQ(core.start(), 'a');
  EXPECT_TRUE(core.run_next_directly('b'));
  EXPECT_FALSE(core.run_next_directly('d'));
  EXPECT_TRUE(core.run_next_directly('c'));
  core.release("a");
  EXPECT_FALSE(core.run_next_directly('b'));
  core.finish('c');
  EXPECT_EQ(core.drain(), "a");
}

TEST_P(EveryOrder, PoolsThatShareGroupsNeitherOverlapNorStrandWork) {
  EXPECT_TRUE(rc::check([] {
    HandDriven core(GetParam());
    core.run_queues[1].os_priority = below(2);
    const int count = 2 + below(6);
    for (int i = 0; i < count; ++i) core.add(char('a' + i), any_spec(2));
    std::uint64_t unaccounted = 0;
    const auto start = [&](std::size_t run_queue) {
      if (core.start(run_queue) == '-') return false;
      --unaccounted;
      const detail::Group* group = core.runs.back().job->group;
      const auto in_group = [&](const detail::Run& run) { return run.job->group == group; };
      RC_ASSERT(!group->exclusive || std::ranges::count_if(core.runs, in_group) == 1);
      return true;
    };
    for (int step = 0; step < 100; ++step) {
      const char name = char('a' + below(count));
      const int action = below(20);
      if (action < 9) {
        // Nobody is woken in the other pool, so it must not get work by this.
        const detail::RunQueue& other =
            core.run_queues[core.job(name).group_queue->run_queue == core.run_queues ? 1 : 0];
        const std::size_t before = other.ready.size();
        core.release({name});
        ++unaccounted;
        RC_ASSERT(other.ready.size() <= before);
      } else if (action < 13) {
        start(below(2));
      } else if (action < 19) {
        if (core.job(name).running > 0) core.finish(name);
      } else {
        core.place(name, any_spec(2));
      }
    }
    do {
      while (!core.runs.empty()) core.finish(core.runs.begin());
    } while (start(0) || start(1));
    for (int i = 0; i < count; ++i) unaccounted -= core.job(char('a' + i)).overwritten;
    RC_ASSERT(unaccounted == 0U);
  }));
}

INSTANTIATE_TEST_SUITE_P(, EveryOrder,
                         testing::Values(orders::round_robin, orders::fifo, orders::priority,
                                         orders::edf),
                         [](const auto& each) { return std::string(each.param()->name()); });

}  // namespace
}  // namespace tactus::test
