#include <cstdlib>

#include "native/support.hpp"

namespace {
std::atomic<std::size_t> allocations{0};
std::atomic<std::size_t> largest_pool{SIZE_MAX};
}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  return std::malloc(size);
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocations;
  if (size > largest_pool) throw std::bad_alloc();
  const auto step = static_cast<std::size_t>(alignment);
  return std::aligned_alloc(step, (size + step - 1) / step * step);
}
void* operator new(std::size_t size, const std::nothrow_t&) noexcept { return operator new(size); }
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t, std::align_val_t) noexcept { std::free(memory); }

namespace tactus::test {
namespace {

struct Allocation : testing::TestWithParam<std::function<std::unique_ptr<Executor>()>> {
  /// Of all threads, between the 20th and the 120th call of `tick`.
  std::size_t count() {
    executor->add_node(node);
    executor->spin();
    EXPECT_GE(ticks, 120);
    return after - before;
  }
  void tick() {
    if (++ticks == 20) before = allocations;
    if (ticks != 120) return;
    after = allocations;
    executor->cancel();
  }

  std::shared_ptr<Node> node = std::make_shared<Node>("robot");
  std::unique_ptr<Executor> executor = GetParam()();
  int ticks = 0;
  std::size_t before = 0;
  std::size_t after = 0;
};

TEST(OutOfMemory, LeavesATopicAsItWas) {
  const auto node = std::make_shared<Node>("robot");
  const auto out = node->create_publisher<int>("n", 1);
  const auto in = node->create_polling_subscription<int>("n", 1);
  largest_pool = 10'000;
  EXPECT_THROW(std::ignore = node->create_subscription<int>("n", 1000, [](int) {}), std::bad_alloc);
  EXPECT_THROW(std::ignore = node->create_publisher<int>("n", QoS(1000).transient_local()),
               std::bad_alloc);
  const auto small = node->create_subscription<int>("n", 1, [](int) {});
  largest_pool = SIZE_MAX;
  EXPECT_EQ(out->get_subscription_count(), 2U);
  EXPECT_EQ(small->get_publisher_count(), 1U);
  out->publish(7);
  EXPECT_THAT(values(in->take()), ElementsAre(7));
}

TEST_P(Allocation, TheCountSeesOne) {
  std::unique_ptr<int> kept;
  auto timer = node->create_wall_timer(100us, [&] {
    kept = std::make_unique<int>();
    tick();
  });
  EXPECT_EQ(count(), 100U);
}

TEST_P(Allocation, NoneInTimersPublishingOrDispatch) {
  using Cloud = std::vector<float>;
  const Cloud cloud(1000);
  auto clouds = node->create_publisher<Cloud>("cloud", 1);
  auto loans = node->create_publisher<std::array<char, 4096>>("loan", 1);
  auto numbers = node->create_publisher<int>("n", 1);
  auto timer = node->create_one_shot_timer(0us, [&] { clouds->publish(cloud); });
  auto periodic = node->create_wall_timer(100us, [&] { numbers->publish(0); });
  auto a = node->create_subscription<Cloud>("cloud", 1,
                                            [&](const Cloud&) { loans->publish(loans->loan()); });
  auto b = node->create_subscription<std::array<char, 4096>>(
      "loan", 1, [&](const std::shared_ptr<const std::array<char, 4096>>&) {
        for (int n = 0; n < 9; ++n) numbers->publish(n);  // More than the depth.
        timer->reset_at(now() + 100us);
        tick();
      });
  auto c = node->create_subscription<int>("n", 4, [](int) {});
  executor->enable_statistics();
  EXPECT_EQ(count(), 0U);
}

TEST_P(Allocation, NoneInTasksSequencesMatchingOrLogicalTime) {
  const auto input = [&](const char* topic) {
    return node->create_polling_subscription<int>(topic, 4);
  };
  auto source = std::make_shared<FunctionTask>(*node, nullptr);
  source->work = [a = source->writes(node->create_publisher<int>("a", 1)), n = 0]() mutable {
    a.publish(++n);
  };
  source->overruns.reserve(10'000);
  source->reads(input("b"));
  executor->add(source, LogicalTime(200us));

  auto relay = std::make_shared<FunctionTask>(*node, nullptr);
  auto a = input("a");
  relay->triggered_by(a);
  relay->work = [a, b = relay->writes(node->create_publisher<int>("b", 1))] {
    for (const int n : a->take()) b.publish(n);
  };
  executor->add(relay, [a] { return !a->read().empty(); });

  auto match = std::make_shared<FunctionTask>(
      *node, [c = node->create_publisher<int>("c", 1)] { c->publish(0); });
  const auto stamp = [](int n) { return n * 1ms; };
  match->triggered_by_match(0ms, {stamped(input("a"), stamp), stamped(input("b"), stamp)});
  executor->add(match);

  auto sequence = std::make_shared<Sequence>(*node, "sequence");
  sequence->on_new_data(node->create_wall_timer(100us, [] {}));
  sequence->on_new_data(input("c"), [&](int) { tick(); });
  sequence->trigger_on_all();
  executor->add(sequence);
  EXPECT_EQ(count(), 0U);
}

INSTANTIATE_TEST_SUITE_P(Presets, Allocation,
                         testing::Values([] { return std::make_unique<SingleThreadedExecutor>(); },
                                         [] {
                                           return std::make_unique<StaticSingleThreadedExecutor>();
                                         },
                                         [] { return std::make_unique<MultiThreadedExecutor>(2); },
                                         [] { return std::make_unique<EventsExecutor>(); }));

}  // namespace
}  // namespace tactus::test
