#include "soak/cell.hpp"

#include "soak/checks.hpp"

namespace tactus::test {
namespace {

// A counter that ordered memory would hide from ThreadSanitizer that the scheduler does not.
constexpr auto relaxed = std::memory_order_relaxed;

class Inside {
public:
  explicit Inside(std::atomic<int>& count) : others(count.fetch_add(1, relaxed)), count_(count) {}
  ~Inside() { count_.fetch_sub(1, relaxed); }
  const int others;

private:
  std::atomic<int>& count_;
};

}  // namespace

Cell::Cell(Way& way, WayIn way_in, int number, Executors& executors, std::function<void()> mischief)
    : name_(fmt::format("cell{}", number)),
      executors_(executors),
      mischief_(std::move(mischief)),
      node_(way.node(name_, number % 2 == 1)),
      groups_left_(way_in == WayIn::dropin ? 100 : INT64_MAX) {
  for (Group& group : groups_) {
    if (&group == &groups_.front()) continue;  // The default group.
    group.handle = node_->group(group.exclusive ? Overlap::exclusive : Overlap::reentrant,
                                group.tenant == &whole_);
  }
  for (std::size_t i = 0; i < channels_.size(); ++i) {
    Channel& channel = channels_[i];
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
  executors_[0]->add(*node_);
  executors_[0]->add(groups_.back().handle, *node_);
}

void Cell::call(Group& group, const std::function<void()>& work) {
  const Inside in_tenant(group.tenant->running);
  const Inside in_group(group.running);
  if (group.exclusive) {
    require(in_group.others == 0, "callbacks of an exclusive group never overlap");
    ++group.calls;
  }
  work();
  mischief_();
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
      [&](AnyExecutor& to) { to.add(*node_); });
}

void Cell::move_group(bool from_callback) {
  const Handle& group = groups_.back().handle;
  move(
      apart_, from_callback, [&](AnyExecutor& from) { from.remove(group); },
      [&](AnyExecutor& to) { to.add(group, *node_); });
}

void Cell::replace_entity() {
  const std::shared_ptr<Group> group =
      one_in(3) && --groups_left_ >= 0
          ? std::shared_ptr<Group>(new Group{&whole_, true, node_->group(Overlap::exclusive)})
          : std::shared_ptr<Group>(Handle(), &one_of(groups_));
  const auto callback = [this, group](auto...) { call(*group, [] {}); };
  Handle entity = one_in(4) ? node_->subscribe(name_ + "/t4", 2, callback, group->handle)
                            : node_->timer(500us * (1 + pick(3)), callback, group->handle);
  const std::lock_guard guard(mutex_);
  one_of(passing_).swap(entity);
}

void Cell::silence() {
  passing_ = {};
  for (Ticker& ticker : tickers_) ticker.timer->cancel();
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
    if (const auto lost = node_->overwritten(channel.subscription)) {
      require_soon([&] { return channel.received + static_cast<std::int64_t>(*lost) == sent; },
                   "each message is either delivered or counted as overwritten");
    }
  }
  require_soon([&] { return is_answered(); }, "every request is answered");
}

void Cell::restart_timers() {
  for (Ticker& ticker : tickers_) {
    const int before = ticker.calls;
    ticker.timer->reset();
    require_soon([&] { return ticker.calls > before + 1; }, "a timer fires after a reset");
  }
}

std::uint64_t Cell::delivered() const {
  std::uint64_t count = 0;
  for (const Channel& channel : channels_) count += channel.received;
  return count;
}

std::uint64_t Cell::overwritten() const {
  std::uint64_t count = 0;
  for (const Channel& channel : channels_) count += channel.sent - channel.received;
  return count;
}

}  // namespace tactus::test
