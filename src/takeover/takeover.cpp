#include "takeover/takeover.hpp"

#include <rclcpp/executors.hpp>
#include <rcpputils/scope_exit.hpp>

#include "tactus_rclcpp/rclcpp_compat.hpp"
#include "takeover/originals.hpp"

namespace tactus_rclcpp::detail {
namespace {

namespace stock = rclcpp::executors;

std::optional<Preset> preset_of(rclcpp::Executor& executor) {
  if (dynamic_cast<stock::SingleThreadedExecutor*>(&executor) != nullptr) {
    return Preset{.one_thread_only = "SingleThreadedExecutor"};
  }
  if (dynamic_cast<compat::StockStatic*>(&executor) != nullptr) {
    return Preset{.one_thread_only = "StaticSingleThreadedExecutor", .is_static = true};
  }
  auto* multi = dynamic_cast<stock::MultiThreadedExecutor*>(&executor);
  if (multi == nullptr) return std::nullopt;
  const std::size_t threads = ExecutorState::thread_count(multi->get_number_of_threads());
  return Preset{.threads = threads,
                .one_thread_only = threads == 1 ? "MultiThreadedExecutor of one thread" : nullptr};
}

bool is_subclass(const rclcpp::Executor& executor) {
  return typeid(executor) != typeid(stock::SingleThreadedExecutor) &&
         typeid(executor) != typeid(stock::MultiThreadedExecutor) &&
         typeid(executor) != typeid(compat::StockStatic);
}

}  // namespace

/// The callback of the stock object's interrupt guard condition, which `cancel` triggers. It also
/// owns the takeover, since the stock object has no other room for it.
struct Takeover::Hook {
  std::shared_ptr<Takeover> takeover;  // Null if making one has failed.

  void operator()(std::size_t /*count*/) const {
    if (takeover != nullptr) takeover->on_interrupt();
  }
};

Takeover* Takeover::find(rclcpp::Executor& stock) {
  rclcpp::GuardCondition* guard = compat::StockExecutor::interrupt(stock);
  if (guard == nullptr) return nullptr;
  const std::lock_guard lock(compat::Guard::mutex(*guard));
  const Hook* hook = compat::Guard::function(*guard).target<Hook>();
  return hook != nullptr ? hook->takeover.get() : nullptr;
}

Takeover* Takeover::of(rclcpp::Executor& stock) {
  rclcpp::GuardCondition* guard = compat::StockExecutor::interrupt(stock);
  if (guard == nullptr) return nullptr;
  const std::lock_guard lock(compat::Guard::mutex(*guard));
  if (ListenerSlot::Function& function = compat::Guard::function(*guard); !function) {
    try {
      const std::optional<Preset> preset = preset_of(stock);
      if (!preset) return nullptr;
      function = Hook{std::make_shared<Takeover>(stock, *preset)};
    } catch (const std::exception& error) {
      leave_to_rclcpp(stock, error.what());
      function = Hook{};
    }
  }
  return find(stock);
}

Takeover::Takeover(rclcpp::Executor& stock, const Preset& preset)
    : tactus::Executor(preset),
      stock_(stock),
      spinning_(compat::StockExecutor::spinning_flag(stock)),
      is_subclass_(is_subclass(stock)),
      scheduler_(ExecutorState::of(*this).scheduler) {
  const auto& collector = compat::StockExecutor::collector(stock);
  if (collector.has_pending() || !collector.get_all_callback_groups().empty()) {
    throw std::runtime_error("it has got nodes or groups in a way that Tactus does not see");
  }
  // Either may change after the flag is set, and before the scheduler's spin call has begun.
  scheduler_.alive_checks.emplace_back([this] { return spinning_ && !is_handed_back_; });
  registry_ = std::make_shared<Registry>(ExecutorState::of(*this), stock, nullptr);
  registry_->keeps_rclcpp_semantics = true;
  registry_->on_trigger = [this] { note_own_event(); };
  registry_->open();
  // Any loop of rclcpp's then calls `collect_entities` first, which hands the executor back.
  compat::StockExecutor::needs_rebuild(stock) = true;
}

Takeover::~Takeover() { registry_->close(); }

// As rclcpp's `cancel`, this may be in a signal handler. It then takes no lock.
void Takeover::on_interrupt() {
  if (spinning_) return note_own_event();
  has_own_event_ = !scheduler_.is_spinning();
  scheduler_.stop();
}

void Takeover::note_own_event() {
  if (!has_own_event_.exchange(true) && spinning_) scheduler_.recheck_condition();
}

bool Takeover::change(const std::function<void(Registry&)>& edit, bool notify) {
  const std::shared_lock lock(members_mutex_);
  if (is_handed_back_) return false;
  edit(*registry_);
  if (notify) note_own_event();
  return true;
}

auto Takeover::groups(bool manual, bool automatic) -> std::optional<Groups> {
  const std::shared_lock lock(members_mutex_);
  if (is_handed_back_) return std::nullopt;
  Groups groups = manual ? registry_->groups(false) : Groups{};
  if (automatic) std::ranges::move(registry_->groups(true), std::back_inserter(groups));
  return groups;
}

bool Takeover::spin_until_cancelled() {
  return spin_with_flag({}, "spin() called while already spinning");
}

bool Takeover::spin_ready(Duration max_duration, bool exhaustive) {
  // For rclcpp zero is no limit, and a negative duration has passed already.
  const TimePoint limit =
      max_duration == Duration::zero() ? never : time_in(std::max(max_duration, Duration::zero()));
  return spin_with_flag({exhaustive ? Spin::Mode::all : Spin::Mode::some, limit},
                        "spin_some() called while already spinning");
}

bool Takeover::spin_with_flag(Spin spin, const char* refusal) {
  if (is_handed_back_) return false;
  if (spinning_.exchange(true)) throw std::runtime_error(refusal);
  if (!begin_call()) {
    spinning_ = false;
    return false;
  }
  // A static executor is destroyed during its spin call if any thread calls `exit`.
  const auto self = shared_from_this();
  const auto end_call = rcpputils::make_scope_exit([this] {
    is_in_call_ = false;
    if (!have_calls_overlapped_) spinning_ = false;
  });
  // A subclass can end rclcpp's loop by clearing the flag, without a trigger.
  if (is_subclass_) spin.done = [this] { return !spinning_; };
  has_own_event_ = false;
  const SpinEnd end = scheduler_.spin(spin);
  const bool is_cut_short = end == SpinEnd::interrupted && is_handed_back_ && spinning_;
  return !is_cut_short || have_calls_overlapped_;
}

bool Takeover::spin_for_one(Duration timeout) {
  if (is_handed_back_ || !begin_call()) return false;
  const auto self = shared_from_this();
  const auto end_call = rcpputils::make_scope_exit([this] { is_in_call_ = false; });
  const auto take_own_event = [this] { return has_own_event_.exchange(false); };
  const TimePoint limit = time_in(take_own_event() ? Duration::zero() : timeout);
  scheduler_.spin({Spin::Mode::once, limit, take_own_event});
  return true;
}

// The scheduler allows one spin call at a time. The later one cannot wait, since a callback of the
// earlier one may be waiting for it.
bool Takeover::begin_call() {
  if (!is_in_call_.exchange(true)) return true;
  have_calls_overlapped_ = true;
  hand_back("it was spun again after a cancel, before the last spin call had returned");
  return false;
}

// Straight into the collector, since the caller may hold the stock object's lock.
void Takeover::hand_back(const char* reason) {
  if (is_handed_back_) return;
  Registry::Members members;
  const std::lock_guard lock(members_mutex_);
  if (is_handed_back_) return;
  leave_to_rclcpp(stock_, reason);
  members = registry_->remove_all();
  auto& collector = compat::StockExecutor::collector(stock_);
  for (const auto& [group, node] : members.groups) collector.add_callback_group(group);
  for (const auto& node : members.nodes) collector.add_node(node);
  is_handed_back_ = true;
  scheduler_.stop();
}

}  // namespace tactus_rclcpp::detail
