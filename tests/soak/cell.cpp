#include "soak/cell.hpp"

#include "soak/checks.hpp"
#include "soak/tasks.hpp"

namespace tactus::test {
namespace {

// A counter that ordered memory would hide from ThreadSanitizer that the scheduler does not.
constexpr auto relaxed = std::memory_order_relaxed;

constexpr Duration task_period = 1ms;

class Inside {
public:
  explicit Inside(std::atomic<int>& count) : others(count.fetch_add(1, relaxed)), count_(count) {}
  ~Inside() { count_.fetch_sub(1, relaxed); }
  const int others;

private:
  std::atomic<int>& count_;
};

}  // namespace

Cell::Cell(Way& way, const Subject& subject, int number, Executors& executors,
           std::function<void()> mischief)
    : name_(fmt::format("cell{}", number)),
      executors_(executors),
      mischief_(std::move(mischief)),
      node_(way.node(name_, number % 2 == 1)),
      groups_left_(subject.way_in == WayIn::dropin ? 100 : INT64_MAX) {
  for (Group& group : groups_) {
    if (&group == &groups_.front()) continue;  // The default group.
    group.handle = node_->group(group.exclusive ? Overlap::exclusive : Overlap::reentrant,
                                group.tenant == &whole_);
  }
  for (std::size_t i = 0; i < 2 * groups_.size(); ++i) {
    Channel& channel = channels_.emplace_back();
    Group& group = groups_[i % groups_.size()];
    const std::string topic = fmt::format("{}/t{}", name_, i);
    channel.depth = one_in(3) ? 1 : 1 + pick(20);
    channel.lossless = !group.exclusive || i < groups_.size();
    const auto take = [this, &channel, &group](int message) {
      call(group, [&] { receive(channel, message, group.exclusive); });
    };
    channel.subscription = node_->subscribe(topic, channel.depth, take, group.handle);
    channel.send = node_->publisher(topic);
  }
  for (std::size_t i = 0; i < tickers_.size(); ++i) {
    const auto tick = [this, i] {
      call(groups_[i], [&] { tickers_[i].calls.fetch_add(1, relaxed); });
    };
    tickers_[i].timer = node_->timer(300us * (1 + pick(10)), tick, groups_[i].handle);
  }
  server_ = node_->serve(name_, std::negate<>(), one_of(groups_).handle);
  ask_ = node_->client(name_, one_of(groups_).handle);
  if (subject.way_in == WayIn::dropin) make_rclcpp_traffic();
  if (!subject.is_stock) make_tasks(subject.way_in);
  executors_[0]->add(*node_);
  add_tasks(*executors_[0]);
  executors_[0]->add(groups_.back().handle, *node_);
}

void Cell::make_tasks(WayIn way_in) {
  auto* make_task = make_native_task;
  if constexpr (has_rclcpp) {
    if (way_in == WayIn::dropin) make_task = make_dropin_task;
  }
  Group& group = groups_[pick(2)];
  for (const bool lossless : {false, true}) {
    Channel& channel = channels_.emplace_back();
    channel.depth = 1 + pick(10);
    channel.lossless = lossless;
    const auto take = [this, &channel, &group](const std::vector<int>& messages) {
      const Inside in_task(running_tasks_);
      call(group, [&] {
        triggered_calls_.fetch_add(1, relaxed);
        for (const int message : messages) receive(channel, message, true);
      });
    };
    const auto [task, send] = make_task(*node_, {fmt::format("{}_task{}", name_, channels_.size()),
                                                 channel.depth, group.handle, take});
    channel.send = send;
    triggered_tasks_.push_back(task);
  }
  const auto tick = [this, &group](const auto& /*messages*/) {
    const Inside in_task(running_tasks_);
    call(group, [&] { periodic_calls_.fetch_add(1, relaxed); });
  };
  periodic_task_ = make_task(*node_, {name_ + "_periodic", 1, group.handle, tick}).task;
}

void Cell::add_tasks(AnyExecutor& executor) {
  if (periodic_task_ == nullptr) return;
  for (const auto& task : triggered_tasks_) executor.extras().add(task);
  executor.extras().add(periodic_task_, task_period);
}

void Cell::make_rclcpp_traffic() {
  if constexpr (has_rclcpp) {
    // No mischief: rclcpp_action calls back under its locks, and loses a goal to an exception.
    const auto for_goals = [](Group& group) {
      return CheckedGroup{group.handle, [&group](const auto& work) { run_checked(group, work); }};
    };
    goals_ = make_goals(*node_, name_ + "/action", for_goals(one_of(groups_)),
                        for_goals(one_of(groups_)));
    Group& group = one_in(2) ? groups_.front() : groups_.back();
    qos_events_ = make_qos_events(
        *node_, name_, {group.handle, [this, &group](const auto& work) { call(group, work); }});
  }
}

void Cell::run_checked(Group& group, const std::function<void()>& work) {
  const Inside in_tenant(group.tenant->running);
  const Inside in_group(group.running);
  if (group.exclusive) {
    require(in_group.others == 0, "callbacks of an exclusive group never overlap");
    ++group.calls;
  }
  work();
}

void Cell::call(Group& group, const std::function<void()>& work) {
  run_checked(group, [&] {
    work();
    mischief_();
  });
}

void Cell::receive(Channel& channel, int number, bool in_order) {
  if (in_order) {
    const int before = channel.newest.exchange(number, relaxed);
    require(number > before, "messages come once and in order");
    require(number == before + 1 || channel.sent.load(relaxed) >= number - 1 + channel.depth,
            "a message is lost only if as many newer ones as the depth have come");
  }
  channel.sum.fetch_add(number, relaxed);
  channel.received.fetch_add(1, relaxed);
}

void Cell::publish() {
  Channel& channel = one_of(channels_);
  const std::lock_guard guard(channel.sending);
  for (int left = one_in(8) ? 1 + pick(30) : 1; left > 0; --left) {
    if (channel.lossless && channel.sent - channel.received >= channel.depth) return;
    channel.send(++channel.sent);
  }
}

bool Cell::is_answered() {
  const std::optional<int> answer = reply_ != nullptr ? reply_->wait(0s) : -asked_;
  require(!answer || *answer == -asked_, "a reply belongs to its request");
  return answer.has_value();
}

void Cell::ask() {
  const std::lock_guard guard(mutex_);
  if (is_answered()) reply_ = ask_(++asked_);
}

void Cell::advance_goal() {
  if (goals_ != nullptr) goals_->advance();
}

void Cell::cause_qos_event() {
  if (qos_events_ != nullptr) qos_events_->advance();
}

void Cell::disturb_timer() {
  AnyTimer& timer = *one_of(tickers_).timer;
  one_in(3) ? timer.cancel() : timer.reset();
}

void Cell::move(Tenant& tenant, bool from_callback, const std::function<void(AnyExecutor&)>& remove,
                const std::function<void(AnyExecutor&)>& add) {
  // To wait here would be a deadlock of our own making: the other mover may be waiting for us.
  if (tenant.is_moving.test_and_set()) return;
  remove(*executors_[tenant.executor]);
  for (int look = from_callback ? 0 : 2; look > 0; --look) {
    require(tenant.running.load(relaxed) == 0, "after a removal no callback runs or starts");
    std::this_thread::yield();
  }
  tenant.executor = pick(2);
  add(*executors_[tenant.executor]);
  tenant.is_moving.clear();
}

void Cell::move_node(bool from_callback) {
  move(
      whole_, from_callback, [&](AnyExecutor& from) { from.remove(*node_); },
      [&](AnyExecutor& to) {
        to.add(*node_);
        add_tasks(to);  // They have left with the node.
      });
}

void Cell::move_group(bool from_callback) {
  const Handle& group = groups_.back().handle;
  move(
      apart_, from_callback, [&](AnyExecutor& from) { from.remove(group); },
      [&](AnyExecutor& to) { to.add(group, *node_); });
}

void Cell::readd_tasks(bool from_callback) {
  if (whole_.is_moving.test_and_set()) return;
  AnyExecutor& executor = *executors_[whole_.executor];
  for (const auto& task : triggered_tasks_) executor.extras().remove(task);
  executor.extras().remove(periodic_task_);
  require(from_callback || running_tasks_.load(relaxed) == 0, "after its removal no task runs");
  add_tasks(executor);
  whole_.is_moving.clear();
}

void Cell::replace_entity() {
  const std::shared_ptr<Group> group =
      one_in(3) && --groups_left_ >= 0
          ? std::shared_ptr<Group>(new Group{&whole_, true, node_->group(Overlap::exclusive)})
          : std::shared_ptr<Group>(Handle(), &one_of(groups_));
  const auto callback = [this, group](auto...) { call(*group, [] {}); };
  const bool subscribes = one_in(4);
  if (subscribes) passing_subscriptions_.fetch_add(1, relaxed);
  Handle entity = subscribes ? node_->subscribe(name_ + "/t4", 2, callback, group->handle)
                             : node_->timer(500us * (1 + pick(3)), callback, group->handle);
  const std::lock_guard guard(mutex_);
  one_of(passing_).swap(entity);
}

void Cell::silence() {
  passing_ = {};
  for (Ticker& ticker : tickers_) ticker.timer->cancel();
  if (periodic_task_ != nullptr) executors_[whole_.executor]->extras().remove(periodic_task_);
}

void Cell::settle() {
  for (Channel& channel : channels_) {
    const std::int64_t sent = channel.sent;
    if (channel.lossless) {
      require_soon([&] { return channel.received >= sent; }, "every message is delivered");
      require(channel.sum == sent * (sent + 1) / 2, "every message is delivered once");
    } else {
      require_soon([&] { return channel.newest == sent; }, "the newest message is delivered");
    }
    if (channel.subscription == nullptr) continue;
    if (const auto lost = node_->overwritten(channel.subscription)) {
      require_soon([&] { return channel.received + static_cast<std::int64_t>(*lost) == sent; },
                   "each message is either delivered or counted as overwritten");
    }
  }
  require_soon([&] { return is_answered(); }, "every request is answered");
  if (goals_ != nullptr) goals_->settle();
  if (qos_events_ != nullptr) qos_events_->settle();
}

void Cell::restart_timers() {
  for (Ticker& ticker : tickers_) {
    const int before = ticker.calls;
    ticker.timer->reset();
    require_soon([&] { return ticker.calls > before + 1; }, "a timer fires after a reset");
  }
  if (periodic_task_ == nullptr) return;
  const int before = periodic_calls_;
  executors_[whole_.executor]->extras().add(periodic_task_, task_period);
  require_soon([&] { return periodic_calls_ > before + 1; }, "a periodic task is called");
}

void Cell::add_to(Tally& tally) const {
  for (const Channel& channel : channels_) {
    tally.delivered += channel.received;
    tally.overwritten += channel.sent - channel.received;
  }
  tally.task_calls += triggered_calls_ + periodic_calls_;
  if (goals_ != nullptr) tally.goals += goals_->count();
  const int qos_events = qos_events_ != nullptr ? qos_events_->count() : 0;
  tally.qos_events += qos_events;
  tally.endpoints += passing_subscriptions_ + qos_events;  // Each event is that of a new peer.
}

}  // namespace tactus::test
