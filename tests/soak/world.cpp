#include "soak/world.hpp"

#include "os/thread.hpp"
#include "soak/checks.hpp"

namespace tactus::test {
namespace {

constexpr int cell_count = 3;
constexpr int disturber_count = 4;

struct Thrown {};

std::unique_ptr<AnyExecutor> make_executor(Way& way, const Subject& subject) {
  const std::size_t threads = detail::os::current_cpus().size() + 2;
  if constexpr (has_rclcpp) {
    if (subject.is_stock) return make_stock_executor(subject.preset, threads);
  }
  auto executor = way.executor(subject.preset, threads);
  if (one_in(2)) executor->extras().enable_statistics();
  return executor;
}

}  // namespace

World::World(const Subject& subject) : way_(open(subject.way_in)), subject_(subject) {
  for (auto& executor : executors_) executor = make_executor(*way_, subject);
  for (int number = 0; number < cell_count; ++number) {
    cells_.push_back(
        std::make_unique<Cell>(*way_, subject, number, executors_, [this] { misbehave(); }));
  }
  spinning_ = static_cast<int>(executors_.size());
  for (auto& executor : executors_) spinners_.emplace_back([this, &executor] { spin(*executor); });
}

World::~World() {
  may_send_goals_ = false;
  is_calm_ = false;
  {
    const auto disturbers = start_disturbers();
    std::this_thread::sleep_for(100us * pick(50));
    may_create_ = false;
    require_soon([&] { return creating_ == 0; }, "creating and dropping entities ends");
    if (subject_.is_stock) stop_stock_executors();
    way_->shutdown();
    is_down_ = true;
    spinners_.clear();
  }
  if (one_in(2)) executors_ = {};
}

// A stock executor may throw if a shutdown interrupts it, and forgets a cancel between two spins.
void World::stop_stock_executors() {
  is_down_ = true;
  require_soon(
      [&] {
        for (const auto& executor : executors_) executor->cancel();
        return spinning_ == 0;
      },
      "a cancel ends the spin call");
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
  // Now a cancel can lose no message, and it makes way for another kind of spin call. But on
  // several threads it may leave an exclusive group locked for good.
  if (!subject_.is_stock || subject_.preset == Preset::multi) return;
  for (const auto& executor : executors_) {
    executor->cancel();
    require_soon([&] { return executor->is_spinning(); }, "a cancel ends the spin call");
  }
}

Tally World::tally() const {
  Tally tally{.disturbances = disturbances_, .exceptions = exceptions_};
  for (const auto& cell : cells_) cell->add_to(tally);
  return tally;
}

void World::disturb(bool from_callback) {
  disturbances_.fetch_add(1, std::memory_order_relaxed);
  Cell& cell = *cells_[pick(cell_count)];
  const int dice = pick(200);
  if (dice < 138) return cell.publish();
  if (dice < 148) return may_send_goals_ ? cell.advance_goal() : void();
  if (dice < 168) return cell.disturb_timer();
  if (dice < 182) return subject_.is_stock ? void() : disturb_executor(cell, from_callback);
  ++creating_;
  if (may_create_) create(cell, from_callback);
  --creating_;
}

// Not for a stock executor. While it spins, it lets go of an entity only some time after the
// removal; and at a cancel it drops the message or event that it has just taken.
void World::disturb_executor(Cell& cell, bool from_callback) {
  AnyExecutor& executor = *executors_[pick(2)];
  const int dice = pick(14);
  if (dice < 4) return cell.move_node(from_callback);
  if (dice < 10) return cell.move_group(from_callback);
  if (dice < 12) return cell.readd_tasks(from_callback);
  dice < 13 ? executor.cancel() : void(executor.extras().statistics());
}

void World::create(Cell& cell, bool from_callback) {
  if (one_in(2)) return cell.ask();
  if (one_in(8)) return cell.cause_qos_event();
  if (from_callback || subject_.is_stock || !one_in(20)) return cell.replace_entity();
  // A node that is dropped while an executor has it. A stock one would go on waiting for the
  // node's freed guard condition.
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
  // An exception on a thread of the stock multi-threaded executor ends the process.
  const bool may_throw = !subject_.is_stock || subject_.preset != Preset::multi;
  const bool throws = acts && may_throw && one_in(100) && !is_throwing_.exchange(true);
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
    if (!subject_.is_stock) {
      if (one_in(20)) executor.extras().on_exception(one_in(2) ? handler : nullptr);
      if (one_in(20)) executor.extras().set_schedule(some_schedule());
    }
    try {
      spin_somehow(executor);
    } catch (const Thrown&) {
      note_catch();
    }
    require(!executor.is_spinning(), "is_spinning is false after the return");
  }
  --spinning_;
}

void World::spin_somehow(AnyExecutor& executor) {
  const Duration limit = 100us * (1 + pick(30));
  const int dice = only_blocks_ ? 0 : pick(12);
  if (subject_.is_stock && dice < 3) return executor.spin();
  switch (dice) {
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
  if (subject_.preset != Preset::multi || one_in(3)) return schedule;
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
