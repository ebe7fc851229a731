#include <algorithm>
#include <tactus/wait_set.hpp>

#include "native/tasks/borrowed_entity.hpp"
#include "tasks/input.hpp"
#include "tasks/ready_set.hpp"

namespace tactus {

using namespace detail;

namespace {

class WaitSetSink final : public EventSink {
public:
  void release(std::size_t /*count*/) override { changed.notify_all(); }
  void release_if_idle() override { changed.notify_all(); }
  void arm(TimePoint /*due*/, std::uint64_t /*skipped_periods*/) override { changed.notify_all(); }
  [[nodiscard]] JobLocation location() const override { return {.halted = false}; }

  os::EventCount changed;
};

struct Member {
  const void* identity;
  std::shared_ptr<Source> source;
  Input* input = nullptr;
  bool has_callback = false;
  std::shared_ptr<ReadySet::Entry> entry{};
  bool is_ready = false;
};

}  // namespace

struct WaitSet::Inside {
  void add(Member member) {
    member.entry = ready_set.add(*member.source);
    members.push_back(std::move(member));
  }

  std::vector<Member>::iterator find(const void* identity) {
    const auto found = std::ranges::find(members, identity, &Member::identity);
    if (found == members.end()) throw std::invalid_argument("that is not in this wait set");
    return found;
  }

  void remove(std::vector<Member>::iterator member) {
    ready_set.remove(*member->entry);
    if (member->input != nullptr) member->input->give_up();
    members.erase(member);
  }

  bool look() {
    bool any = false;
    for (Member& member : members) {
      member.is_ready = member.input != nullptr ? member.input->has_news()
                        : member.has_callback   ? ready_set.has_event(*member.entry)
                                                : ready_set.run(*member.entry);
      any |= member.is_ready;
    }
    return any;
  }

  // By value, as the callback may remove its member.
  bool run(Member member) { return member.has_callback && ready_set.run(*member.entry); }

  const std::shared_ptr<WaitSetSink> sink = std::make_shared<WaitSetSink>();
  ReadySet ready_set;
  std::vector<Member> members;
  ShutdownHook on_shutdown{[this] { sink->changed.notify_all(); }};
};

WaitSet::WaitSet() : inside_(std::make_unique<Inside>()) {
  inside_->ready_set.set_sink(inside_->sink);
}

WaitSet::~WaitSet() {
  while (!inside_->members.empty()) inside_->remove(inside_->members.end() - 1);
}

void WaitSet::add(const EntityPtr& entity) {
  inside_->add({entity.get(), BorrowedEntity::source_of(entity), nullptr,
                Membership::has_callback(*entity)});
}

void WaitSet::add(const InputPtr& input) {
  const std::shared_ptr<Input>& source = PollingSubscriptionBase::input_of(input.get());
  source->claim();
  inside_->add({source.get(), source, source.get()});
}

void WaitSet::remove(const EntityPtr& entity) { inside_->remove(inside_->find(entity.get())); }

void WaitSet::remove(const InputPtr& input) {
  inside_->remove(inside_->find(PollingSubscriptionBase::input_of(input.get()).get()));
}

bool WaitSet::is_ready(const EntityPtr& entity) const {
  return inside_->find(entity.get())->is_ready;
}

bool WaitSet::is_ready(const InputPtr& input) const {
  return inside_->find(PollingSubscriptionBase::input_of(input.get()).get())->is_ready;
}

WaitResult WaitSet::wait(Duration timeout) {
  const TimePoint limit = time_in(timeout);
  os::Sleeper sleeper;
  for (;;) {
    const os::EventCount::Ticket ticket = inside_->sink->changed.ticket();
    if (!ok()) {
      for (Member& member : inside_->members) member.is_ready = false;
      return WaitResult::shutdown;
    }
    const TimePoint now = quick_now();
    const TimePoint wake_at = std::min(limit, inside_->ready_set.advance(now));
    if (inside_->look()) return WaitResult::ready;
    if (now >= limit) return WaitResult::timeout;
    if (Simulation* simulation = Simulation::active()) {
      if (wake_at == never) return WaitResult::timeout;  // Nothing is left that could happen.
      simulation->pass(wake_at - now);
    } else {
      sleeper.wait(inside_->sink->changed, ticket, wake_at, Duration::zero(), false);
    }
  }
}

bool WaitSet::run(const EntityPtr& entity) { return inside_->run(*inside_->find(entity.get())); }

void WaitSet::run_ready() {
  for (std::size_t i = 0; i < inside_->members.size(); ++i) {
    if (inside_->members[i].is_ready) inside_->run(inside_->members[i]);
  }
}

}  // namespace tactus
