#include "tasks/input.hpp"

#include <algorithm>
#include <stdexcept>

#include "os/event_count.hpp"

namespace tactus::detail {

Batch::~Batch() {
  if (lender_ == nullptr) return;
  messages.clear();
  const os::Guard guard(lender_->mutex_);
  lender_->spares_.push_back(std::move(messages));
}

Input::Input(CallbackInfo info, std::size_t depth)
    : LockedSource(describe(std::move(info), depth)), visible_(depth) {
  spares_.emplace_back().reserve(depth);
}

Batch Input::look(bool removes) {
  pull();
  std::vector<Message> messages;
  const os::Guard guard(mutex_);
  if (!spares_.empty()) {
    messages = std::move(spares_.back());
    spares_.pop_back();
  }
  messages.reserve(traits.depth);
  for (std::size_t i = 0, count = visible_.size(); i < count; ++i) {
    messages.push_back(removes ? visible_.pop() : visible_[i]);
  }
  unanswered_ = 0;
  return {shared_from_this(), std::move(messages)};
}

Message Input::take_oldest() {
  pull();
  const os::Guard guard(mutex_);
  if (visible_.empty()) return nullptr;
  unanswered_ = std::min(unanswered_, visible_.size() - 1);
  return visible_.pop();
}

bool Input::has_message() {
  pull();
  const os::Guard guard(mutex_);
  return !visible_.empty();
}

bool Input::has_news() {
  pull();
  const os::Guard guard(mutex_);
  return unanswered_ != 0;
}

bool Input::run() {
  pull();
  const os::Guard guard(mutex_);
  if (unanswered_ == 0) return false;
  --unanswered_;
  return true;
}

std::uint64_t Input::overwritten() const {
  const os::Guard guard(mutex_);
  return overwritten_;
}

void Input::count_overwritten(std::size_t count) {
  const os::Guard guard(mutex_);
  overwritten_ += count;
}

bool Input::at_depth() const {
  const os::Guard guard(mutex_);
  return visible_.size() + hidden_.size() >= traits.depth;
}

void Input::set_latched(bool latched) {
  {
    const os::Guard guard(mutex_);
    if (latched && hidden_.capacity() == 0) hidden_ = Ring<Message>(traits.depth);
    is_latched_ = latched;
  }
  if (!latched) latch();
}

void Input::latch() {
  pull();
  os::Lock lock(mutex_);
  // What arrives from here on is too late, unless the latch is gone.
  for (auto left = hidden_.size(); !hidden_.empty() && (left != 0 || !is_latched_); --left) {
    if (Message oldest = make_visible(hidden_.pop())) {
      const os::Unlocked unlocked(lock);
      oldest.reset();
    }
  }
}

void Input::show(Message message) {
  Message oldest;
  const os::Guard guard(mutex_);
  oldest = visible_.push_over_oldest(std::move(message));
}

void Input::withdraw(const Message& message) {
  const os::Guard guard(mutex_);
  if (visible_.empty() || visible_[0] != message) return;
  visible_.pop();
  unanswered_ = std::min(unanswered_, visible_.size());
}

Message Input::make_visible(Message message) noexcept {
  if (unanswered_ == traits.depth) {
    ++overwritten_;
  } else {
    ++unanswered_;
  }
  return visible_.push_over_oldest(std::move(message));
}

Message Input::enter(Message message) noexcept {
  if (!is_latched_ && hidden_.empty()) return make_visible(std::move(message));
  if (hidden_.full()) ++overwritten_;
  return hidden_.push_over_oldest(std::move(message));
}

Message Input::push(Message message) noexcept {
  const os::Guard guard(mutex_);
  Message oldest = enter(std::move(message));
  if (sink_ != nullptr) sink_->release_one();
  return oldest;
}

Message Input::store(Message message) noexcept {
  const os::Guard guard(mutex_);
  return enter(std::move(message));
}

void Input::announce(std::size_t count) {
  const os::DeferredWakeScope deferred_wakes;
  const os::Guard guard(mutex_);
  if (sink_ == nullptr) return;
  if (count == 1) return sink_->release_one();
  sink_->release(count);
}

void Input::claim() {
  if (is_claimed_.exchange(true)) {
    throw std::runtime_error("the polling subscription of '" + traits.info->name +
                             "' already triggers, or is latched by, a task or wait set; create "
                             "one for each");
  }
}

// The backlog is known only after a `pull`, which must not be under the lock.
void Input::connect(const std::shared_ptr<EventSink>& sink) {
  LockedSource::connect(sink);
  pull();
  const os::Guard guard(mutex_);
  // Even a backlog that was looked at may complete a sequence's round.
  const std::size_t backlog = visible_.size() + hidden_.size();
  if (backlog != 0) sink->release(std::min(backlog, traits.depth));
}

}  // namespace tactus::detail
