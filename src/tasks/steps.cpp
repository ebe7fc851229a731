#include "tasks/steps.hpp"

#include <algorithm>

#include "dispatch/simulation.hpp"

namespace tactus::detail {

std::size_t Steps::add(Step step) {
  plan_.check_changeable();
  steps_.push_back(std::move(step));
  has_data_.push_back(false);
  return steps_.size() - 1;
}

std::vector<Source*> Steps::sources() const {
  std::vector<Source*> sources;
  for (const Step& step : steps_) {
    if (step.source != nullptr) sources.push_back(step.source.get());
  }
  return sources;
}

void Steps::connect(const std::shared_ptr<EventSink>& sink) {
  ready_set_.set_sink(sink);
  const os::Guard guard(entries_mutex_);
  for (Step& step : steps_) {
    // An input knows by itself whether it has data, so only a sink needs its events.
    if (step.source == nullptr || (step.input != nullptr && sink == nullptr)) continue;
    step.entry = ready_set_.add(*step.source);
  }
}

void Steps::disconnect() {
  ready_set_.set_sink(nullptr);
  const os::Guard guard(entries_mutex_);
  for (Step& step : steps_) {
    if (step.entry != nullptr) ready_set_.remove(*std::exchange(step.entry, nullptr));
  }
}

bool Steps::has_data(const Step& step) {
  if (step.input != nullptr) return step.input->has_message();
  const os::Guard guard(entries_mutex_);
  return step.entry != nullptr && ready_set_.has_event(*step.entry);
}

bool Steps::fires(ReleaseCause cause) {
  ready_set_.advance(quick_now());
  for (std::size_t i = 0; i < steps_.size(); ++i) has_data_[i] = has_data(steps_[i]);
  if (rule) return rule(has_data_);
  return cause != ReleaseCause::event || std::count(has_data_.begin(), has_data_.end(), true) != 0;
}

void Steps::run(const Step& step, bool may_have_data, bool& has_used_data) {
  if (step.call) {
    const Message message = step.input != nullptr ? step.input->take_oldest() : nullptr;
    has_used_data |= message != nullptr;
    if (message != nullptr || step.always) step.call(message.get());
    return;
  }
  os::Lock lock(entries_mutex_);
  const std::shared_ptr<ReadySet::Entry> entry = step.entry;
  lock.unlock();
  if (!may_have_data || entry == nullptr || !ready_set_.has_event(*entry)) return;
  has_used_data = true;
  ready_set_.run(*entry);
}

void Steps::run_round() {
  bool has_used_data = false;
  // The events of a backlog may all have been spent while the rule did not hold.
  const auto ask_again = [&] {
    if (has_used_data && std::ranges::any_of(steps_, [&](auto& step) { return has_data(step); })) {
      ready_set_.notify_sink();
    }
  };
  try {
    for (std::size_t i = 0; i < steps_.size(); ++i) {
      run(steps_[i], has_data_[i] || !plan_.latches_inputs, has_used_data);
    }
  } catch (...) {
    ask_again();
    throw;
  }
  ask_again();
}

}  // namespace tactus::detail
