#include "soak/world.hpp"

#include "os/thread.hpp"
#include "soak/checks.hpp"

namespace tactus::test {
namespace {

constexpr int cell_count = 3;
constexpr int disturber_count = 4;

struct Thrown {};

}  // namespace

World::World(WayIn way_in, Preset preset) : way_(open(way_in)), preset_(preset) {
  for (auto& executor : executors_) {
    executor = way_->executor(preset, detail::os::current_cpus().size() + 2);
    if (one_in(2)) executor->extras().enable_statistics();
  }
  for (int number = 0; number < cell_count; ++number) {
    cells_.push_back(
        std::make_unique<Cell>(*way_, way_in, number, executors_, [this] { misbehave(); }));
  }
  for (auto& executor : executors_) spinners_.emplace_back([this, &executor] { spin(*executor); });
}

World::~World() {
  is_calm_ = false;
  {
    const auto disturbers = start_disturbers();
    std::this_thread::sleep_for(100us * pick(50));
    may_create_ = false;
    require_soon([&] { return creating_ == 0; }, "creating and dropping entities ends");
    way_->shutdown();
    is_down_ = true;
    spinners_.clear();
  }
  if (one_in(2)) executors_ = {};
}

std::vector<std::jthread> World::start_disturbers() {
  std::vector<std::jthread> disturbers(disturber_count);
  for (std::jthread& thread : disturbers) {
    thread = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        disturb(false);
        // Pauses let workers go to sleep, which is where wake-ups get lost.
        if (one_in(8)) std::this_thread::sleep_for(10us * pick(30));
      }
    });
  }
  return disturbers;
}

void World::stress(Duration duration) {
  only_blocks_ = one_in(2);
  is_calm_ = false;
  {
    const auto disturbers = start_disturbers();
    std::this_thread::sleep_for(duration);
  }
  is_calm_ = true;
  require_soon([&] { return misbehaving_ == 0; }, "callbacks return");
  for (const auto& cell : cells_) cell->silence();
  for (const auto& cell : cells_) cell->settle();
  require_soon([&] { return !is_throwing_; }, "an exception reaches the handler or the caller");
  for (const auto& cell : cells_) cell->restart_timers();
}

Tally World::tally() const {
  Tally tally{.disturbances = disturbances_, .exceptions = exceptions_};
  for (const auto& cell : cells_) {
    tally.delivered += cell->delivered();
    tally.overwritten += cell->overwritten();
  }
  return tally;
}

void World::disturb(bool from_callback) {
  disturbances_.fetch_add(1, std::memory_order_relaxed);
  Cell& cell = *cells_[pick(cell_count)];
  AnyExecutor& executor = *executors_[pick(2)];
  const int dice = pick(200);
  if (dice < 150) return cell.publish();
  if (dice < 170) return cell.disturb_timer();
  if (dice < 174) return cell.move_node(from_callback);
  if (dice < 180) return cell.move_group(from_callback);
  if (dice < 181) return executor.cancel();
  if (dice < 182) return void(executor.extras().statistics());
  ++creating_;
  if (may_create_) create(cell, from_callback);
  --creating_;
}

void World::create(Cell& cell, bool from_callback) {
  if (one_in(2)) return cell.ask();
  if (from_callback || !one_in(20)) return cell.replace_entity();
  // A node that is dropped while an executor has it.
  const auto node = way_->node("passer");
  const auto timer = node->timer(100us, [] {});
  executors_[pick(2)]->add(*node);
  std::this_thread::sleep_for(50us * pick(5));
}

void World::misbehave() {
  if (!one_in(4)) return;
  ++misbehaving_;
  const bool acts = !is_calm_;
  if (acts) one_in(10) ? std::this_thread::sleep_for(20us) : disturb(true);
  const bool throws = acts && one_in(100) && !is_throwing_.exchange(true);
  --misbehaving_;
  if (throws) throw Thrown();
}

void World::spin(AnyExecutor& executor) {
  const auto note_catch = [this] {
    require(is_throwing_.exchange(false), "an exception is reported once");
    ++exceptions_;
  };
  const std::function<void(std::exception_ptr)> handler = [=](const auto& error) {
    try {
      std::rethrow_exception(error);
    } catch (const Thrown&) {
      note_catch();
    }
  };
  while (!is_down_) {
    if (one_in(20)) executor.extras().on_exception(one_in(2) ? handler : nullptr);
    if (one_in(20)) executor.extras().set_schedule(some_schedule());
    try {
      spin_somehow(executor);
    } catch (const Thrown&) {
      note_catch();
    }
    require(!executor.is_spinning(), "is_spinning is false after the return");
  }
}

void World::spin_somehow(AnyExecutor& executor) {
  const Duration limit = 100us * (1 + pick(30));
  switch (only_blocks_ ? 0 : pick(12)) {
    case 0: return executor.spin();
    case 1: return executor.extras().spin_for(limit);
    case 2: return void(executor.extras().spin_until([] { return one_in(30); }, 10 * limit));
    case 3:
    case 4: return executor.spin_all(limit);
    case 5:
    case 6: return executor.spin_some();
    default: return executor.spin_once(one_in(2) ? limit : forever);
  }
}

// Its selectors are wide, since a cell may be in the other executor for as long as it holds.
Schedule World::some_schedule() const {
  if (one_in(3)) return {};
  const auto some_pool = [] {
    return PoolOptions{.order = std::array{orders::round_robin, orders::fifo, orders::priority,
                                           orders::edf}[pick(4)],
                       .precise_timers = one_in(6),
                       .busy_wait = one_in(6) ? 20us : 0us};
  };
  Schedule schedule{.pools = {{"default", some_pool()}}};
  if (preset_ != Preset::multi || one_in(3)) return schedule;
  PoolOptions& second = schedule.pools["second"] = some_pool();
  second.threads = 1 + pick(3);
  second.thread_per_group = one_in(3);
  schedule.callbacks.push_back({.selector = Selector::timer("*"),
                                .deadline = 1ms,
                                .pool = "second",
                                .whole_group = one_in(3)});
  schedule.chains.push_back(
      {"chain", {{Selector::timer("*")}, {Selector::topic("*", "*")}}, 0, 2ms});
  return schedule;
}

}  // namespace tactus::test
