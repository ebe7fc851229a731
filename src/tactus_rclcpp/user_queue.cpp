#include "tactus_rclcpp/user_queue.hpp"

#include "dispatch/dispatcher.hpp"

namespace tactus_rclcpp::detail {

/// The sink of a diverted source, which puts its events into the user's queue. For a timer it is
/// also an internal job, which does that when the timer is due.
class UserQueue::QueueInput final : public EventSink, public Source {
public:
  QueueInput(std::weak_ptr<UserQueue> queue, ExecutorEvent its_event, Duration period)
      : Source(describe_internal("timer event")),
        event(std::move(its_event)),
        queue_(std::move(queue)),
        retry_(std::max<Duration>(period, std::chrono::milliseconds(1))) {}

  void release(std::size_t count) override {
    const auto queue = queue_.lock();
    if (queue == nullptr || count == 0) return;
    queue->enqueue({event.entity_key, nullptr, event.waitable_data, event.type, count});
  }
  void release_if_idle() override { release(1); }
  void arm(TimePoint due, std::uint64_t skipped_periods) override {
    if (skipped_periods != 0) job->arm(never, skipped_periods);
    timer_job_->arm(due, 0);
  }
  void allow_overlap() override { job->allow_overlap(); }

  void connect(const SinkPtr& sink) override { timer_job_ = sink; }
  void disconnect() override {}
  // If the queue drops the event, the timer's own run never comes to ask for the next.
  bool run() override {
    timer_job_->arm(os::after(os::now(), retry_), 0);
    release(1);
    return false;
  }

  const ExecutorEvent event;
  SinkPtr job;

private:
  const std::weak_ptr<UserQueue> queue_;
  const Duration retry_;
  SinkPtr timer_job_;
};

/// Wraps a source, so that its events go to a QueueInput and not straight to its job.
class UserQueue::Diverted final : public Source {
public:
  Diverted(std::shared_ptr<UserQueue> queue, SourcePtr inner, std::shared_ptr<QueueInput> input)
      : Source(without_polling(inner->traits)),
        queue_(std::move(queue)),
        inner_(std::move(inner)),
        input_(std::move(input)) {}

  void connect(const SinkPtr& sink) override {
    input_->job = sink;
    {
      const os::Guard guard(queue_->mutex_);
      queue_->jobs_[input_->event.entity_key] = sink;
    }
    inner_->connect(input_);
  }

  void disconnect() override {
    inner_->disconnect();
    const os::Guard guard(queue_->mutex_);
    const auto job = queue_->jobs_.find(input_->event.entity_key);
    if (job != queue_->jobs_.end() && job->second == input_->job) queue_->jobs_.erase(job);
  }

  bool run() override {
    if (traits.info->kind == CallbackKind::timer) input_->arm(never, 0);
    return inner_->run();
  }

private:
  // A polled run does not come from the queue, and would serve an event out of the queue's order.
  static SourceTraits without_polling(SourceTraits its) {
    its.polled = false;
    return its;
  }

  const std::shared_ptr<UserQueue> queue_;
  const SourcePtr inner_;
  const std::shared_ptr<QueueInput> input_;
};

namespace {

SourceTraits queue_traits() {
  SourceTraits traits = describe_internal("events queue", JobClass::last);
  traits.depth = SIZE_MAX;
  return traits;
}

}  // namespace

UserQueue::UserQueue(EventsQueue::UniquePtr queue, bool takes_timers)
    : Source(queue_traits()), queue_(std::move(queue)), takes_timers_(takes_timers) {}

std::vector<SourcePtr> UserQueue::divert(SourcePtr source, const void* key,
                                         ExecutorEventType type) {
  const bool is_timer = type == ExecutorEventType::TIMER_EVENT;
  if (is_timer && !takes_timers_) return {source};
  const int id = type == ExecutorEventType::WAITABLE_EVENT ? 0 : -1;
  const auto input = std::make_shared<QueueInput>(
      weak_from_this(), ExecutorEvent{key, nullptr, id, type, 1}, source->traits.info->period);
  const auto diverted = std::make_shared<Diverted>(shared_from_this(), std::move(source), input);
  if (is_timer) return {input, diverted};
  return {diverted};
}

void UserQueue::enqueue(const ExecutorEvent& event) {
  queue_->enqueue(event);
  ask_for_runs();
}

// One run for each event that the queue has kept, so that spin_some knows where to stop.
void UserQueue::ask_for_runs() {
  const os::Guard guard(mutex_);
  const std::size_t size = queue_->size();
  if (size > runs_asked_for_) sink_->release(size - std::exchange(runs_asked_for_, size));
}

bool UserQueue::run() {
  ExecutorEvent event{};
  const bool was_empty = queue_->empty();
  const bool has_event = !was_empty && queue_->dequeue(event, Duration::zero());
  SinkPtr sink;
  {
    const os::Guard guard(mutex_);
    --runs_asked_for_;
    if (has_event && jobs_.contains(event.entity_key)) sink = jobs_.at(event.entity_key);
  }
  // An event that came just now relied on this run. But a queue that yields none is not retried.
  if (has_event || was_empty) ask_for_runs();
  if (sink == nullptr) return false;

  // The event takes this run's place in the order, and so stays part of a `spin_some`.
  auto& job = static_cast<AttachedJob&>(*sink);
  const os::Lock lock = job.dispatcher->lock_all();
  for (std::size_t i = 0; i < std::min(event.num_events, job.traits.depth); ++i) {
    job.dispatcher->core.release_as(job, current_worker->run.event);
  }
  job.dispatcher->wake_workers_of_all_pools();
  return false;
}

}  // namespace tactus_rclcpp::detail
