#include "analysis/shared_cores.hpp"

#include <deque>
#include <functional>
#include <set>

#include "core/core.hpp"
#include "os/thread.hpp"

namespace tactus::analysis {
namespace {

using detail::Core;

class Machine {
public:
  Machine(const Model& model, const Trial& trial)
      : worst(model),
        model_(model),
        trial_(trial),
        shorten_(trial.shortener()),
        queues_(model.pools.size()),
        followers_(model.size()),
        inboxes_(model.callbacks.size()),
        stored_(model.size()),
        passed_(model.size()) {
    add_pools();
    for (const Chain& chain : model.chains) {
      const bool has_deadline = chain.scheduled && chain.deadline != unbounded;
      progress_.push_back({0, has_deadline ? Duration(chain.deadline) : forever,
                           std::vector<detail::ChainProgress::Stage>(chain.stages.size())});
    }
    for (Id id = 0; id < model.size(); ++id) {
      for (const Id input : model.inputs(id)) followers_[input].push_back(id);
      if (!model.is_gate(id)) add_job(id);
    }
  }

  void run_for(Duration duration) {
    for (const TimePoint end = now_ + duration; now_ < end;) {
      while (start_a_call()) continue;
      TimePoint next = end;
      for (const detail::RunQueue& queue : queues_) next = std::min(next, Core::next_due(queue));
      for (const Thread& thread : threads_) {
        if (thread.has_core) next = std::min(next, now_ + thread.left);
      }
      const Duration passed = next - std::exchange(now_, next);
      for (detail::RunQueue& queue : queues_) core_.advance(queue, now_);
      for (Thread& thread : threads_) {
        if (!thread.has_core) continue;
        thread.left -= passed;
        if (thread.left == Duration::zero()) finish(thread);
      }
    }
  }

  Worst worst;

private:
  struct Pass {
    Id chain;
    std::size_t stage;
    TimePoint origin;
  };
  using Passes = std::vector<Pass>;
  struct Thread {
    Id pool;
    std::size_t rank;  // Among equal OS priorities.
    detail::Run run{};
    Id callback = none;
    Id sender = none;
    TimePoint start{};
    Duration left{};
    Passes passes{};
    bool has_core = false;
  };

  void add_pools() {
    std::minstd_rand random(trial_.seed + 1);
    for (Id pool = 0; pool < queues_.size(); ++pool) {
      for (const auto order : {orders::round_robin, orders::fifo, orders::priority, orders::edf}) {
        if (model_.pools[pool].order == order()->name()) queues_[pool].order = order();
      }
      queues_[pool].os_priority = detail::os::os_priority_of(model_.pools[pool].os);
      for (std::size_t i = 0; i < model_.pools[pool].threads; ++i) {
        threads_.push_back({pool, random()});
      }
    }
  }

  void add_job(Id id) {
    const Callback& callback = model_.callbacks[id];
    auto& group = groups_.try_emplace(callback.group, callback.exclusive).first->second;
    detail::Job& job = jobs_.emplace_back(detail::describe(callback.info, callback.depth), group);
    ids_[&job] = id;
    detail::Placement placement{
        &queues_[callback.pool], callback.priority, callback.stage,
        callback.deadline == unbounded ? forever : Duration(callback.deadline)};
    for (const Pass& place : places_.emplace_back(places_of(id))) {
      if (model_.chains[place.chain].scheduled) {
        placement.links.push_back({&progress_[place.chain], place.stage});
      }
    }
    core_.place(job, std::move(placement));
    if (callback.arrivals) Core::arm(job, now_ + Duration(trial_.first_releases[id]));
  }

  [[nodiscard]] Passes places_of(Id id) const {
    Passes places;
    for (Id chain = 0; chain < model_.chains.size(); ++chain) {
      const std::vector<Ids>& stages = model_.chains[chain].stages;
      for (std::size_t stage = 0; stage < stages.size(); ++stage) {
        if (std::ranges::count(stages[stage], id) > 0) places.push_back({chain, stage, {}});
      }
    }
    return places;
  }

  // A thread that has an exclusive group inherits the priority of those that wait for it.
  [[nodiscard]] int priority_of(const Thread& thread) const {
    int priority = queues_[thread.pool].os_priority;
    if (thread.run.job == nullptr || !thread.run.job->group->exclusive) return priority;
    for (const auto& queue : thread.run.job->group->queues) {
      if (!queue->waiting.empty()) priority = std::max(priority, queue->run_queue->os_priority);
    }
    return priority;
  }

  // Gives out the cores, up to the first thread that gets one and has no call yet.
  bool start_a_call() {
    std::vector<Thread*> runnable;
    for (Thread& thread : threads_) {
      thread.has_core = false;
      if (thread.run.job != nullptr || Core::peek(queues_[thread.pool]) != nullptr) {
        runnable.push_back(&thread);
      }
    }
    std::ranges::sort(runnable, std::greater(), [&](const Thread* each) {
      return std::pair(priority_of(*each), each->rank);
    });
    std::vector<bool> is_taken(model_.cores);
    for (Thread* thread : runnable) {
      const std::vector<int>& cpus = model_.pools[thread->pool].os.cpus;
      for (std::size_t i = 0; i < is_taken.size() && !thread->has_core; ++i) {
        const auto cpu = static_cast<int>((thread->rank + i) % is_taken.size());
        if (is_taken[cpu] || (!cpus.empty() && std::ranges::count(cpus, cpu) == 0)) continue;
        is_taken[cpu] = thread->has_core = true;
      }
      if (!thread->has_core || thread->run.job != nullptr) continue;
      start(*thread);
      return true;
    }
    return false;
  }

  void start(Thread& thread) {
    core_.start(queues_[thread.pool], thread.run);
    const Id id = thread.callback = thread.sender = ids_.at(thread.run.job);
    const Callback& callback = model_.callbacks[id];
    const TimePoint release = thread.run.event.release;
    Passes before;
    if (callback.arrivals) {
      Core::arm(jobs_[id], detail::os::next_on_grid(release, callback.info.period, now_).due);
    } else {
      before = std::move(inboxes_[id].front());
      inboxes_[id].pop_front();
    }
    thread.start = now_;
    thread.left = shorten_(Duration(callback.cost * trial_.percents[id] / 100));
    thread.passes.clear();
    if (callback.join != none) return store(thread, callback.join);
    for (const auto& [chain, stage, unused] : places_[id]) {
      if (stage == 0) {
        thread.passes.push_back({chain, 0, model_.chains[chain].from_start ? now_ : release});
      }
      for (const Pass& pass : before) {
        if (pass.chain == chain && pass.stage + 1 == stage) {
          thread.passes.push_back({chain, stage, pass.origin});
        }
      }
    }
  }

  void store(Thread& thread, Id join) {
    stored_[join].insert(thread.callback);
    if (stored_[join].size() == model_.inputs(join).size()) {
      stored_[join].clear();
      thread.sender = join;
    } else {
      thread.sender = none;
      thread.left = {};
    }
  }

  void finish(Thread& thread) {
    Ticks& response = worst.callbacks[thread.callback];
    response = std::max(response, (now_ - thread.run.event.release).count());
    for (const auto& [id, stage, origin] : thread.passes) {
      const Chain& chain = model_.chains[id];
      if (stage + 1 < chain.stages.size()) continue;
      const Duration latency = (chain.to_start ? thread.start : now_) - origin;
      worst.chains[id] = std::max(worst.chains[id], latency.count());
    }
    if (thread.sender != none) send(thread.sender, thread);
    core_.finish(thread.run);
  }

  void send(Id sender, const Thread& thread) {
    for (const Id id : followers_[sender]) {
      if (model_.is_gate(id)) {
        if (++passed_[id] % model_.gate(id).every == 0) send(id, thread);
        continue;
      }
      inboxes_[id].push_back(thread.passes);
      if (std::ssize(inboxes_[id]) > model_.callbacks[id].depth) inboxes_[id].pop_front();
      core_.release(jobs_[id], now_, 0, &thread.run);
    }
  }

  const Model& model_;
  const Trial& trial_;
  std::function<Duration(Duration)> shorten_;
  TimePoint now_{std::chrono::seconds(1)};
  Core core_;
  std::deque<detail::RunQueue> queues_;
  std::map<Id, detail::Group> groups_;
  std::deque<detail::ChainProgress> progress_;
  std::deque<detail::Job> jobs_;
  std::map<const detail::Job*, Id> ids_;
  std::deque<Thread> threads_;
  std::vector<Ids> followers_;
  std::vector<Passes> places_;  // On the chains, by callback.
  std::vector<std::deque<Passes>> inboxes_;
  std::vector<std::set<Id>> stored_;  // By join.
  std::vector<Ticks> passed_;         // By gate.
};

}  // namespace

Worst run_on_shared_cores(const Model& model, const Trial& trial, Duration duration) {
  Machine machine(model, trial);
  machine.run_for(duration);
  return machine.worst;
}

}  // namespace tactus::analysis
