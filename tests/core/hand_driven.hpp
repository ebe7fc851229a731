#pragma once

#include <deque>
#include <list>
#include <map>
#include <string>

#include "core/core.hpp"

namespace tactus::test {

using namespace std::chrono_literals;

/// A callback for HandDriven. Groups whose names begin with "re" are reentrant.
struct Spec {
  CallbackKind kind = CallbackKind::subscription;
  std::string group = "default";
  std::size_t run_queue = 0;
  std::size_t depth = 10;
  int priority = 0;
  int stage = 0;
  Duration deadline = forever;
  Duration period{};
  bool serial = false;
  bool between_rounds = false;
  detail::JobClass job_class = detail::JobClass::by_order;
  detail::ChainProgress* chain = nullptr;
  std::size_t link = 0;  ///< Its stage on `chain`, from 0.
};

/// A core with two pools, callbacks named by a letter, and a clock that moves only when told.
class HandDriven {
public:
  static constexpr TimePoint epoch{1s};

  explicit HandDriven(const OrderFactory& order) {
    for (detail::RunQueue& run_queue : run_queues) run_queue.order = order();
  }

  void add(char name, const Spec& spec = {}) {
    auto traits = detail::describe({spec.kind, "/node", {name}, spec.period}, spec.depth);
    traits.serial = spec.serial;
    traits.between_rounds = spec.between_rounds;
    traits.job_class = spec.job_class;
    auto& group = groups_.try_emplace(spec.group, !spec.group.starts_with("re")).first->second;
    by_name_[name] = &jobs_.emplace_back(traits, group);
    place(name, spec);
  }
  void place(char name, const Spec& spec) {
    detail::Placement placement{&run_queues[spec.run_queue], spec.priority, spec.stage,
                                spec.deadline};
    if (spec.chain != nullptr) placement.links.push_back({spec.chain, spec.link});
    core.place(job(name), std::move(placement));
  }
  detail::Job& job(char name) { return *by_name_.at(name); }

  void release(const std::string& names) {
    for (const char name : names) core.release(job(name), now);
  }
  void arm(char name, Duration since_epoch) { detail::Core::arm(job(name), epoch + since_epoch); }
  void pass(Duration duration) {
    now += duration;
    for (detail::RunQueue& run_queue : run_queues) core.advance(run_queue, now);
  }

  /// Returns the name of the callback that starts, or '-' if none may.
  char start(std::size_t run_queue = 0) {
    if (detail::Core::peek(run_queues[run_queue]) == nullptr) return '-';
    core.start(run_queues[run_queue], runs.emplace_back());
    return name_of(runs.back());
  }
  /// Ends the callback's oldest run.
  void finish(char name) { finish(std::ranges::find(runs, name, name_of)); }
  void finish(std::list<detail::Run>::iterator run) {
    core.finish(*run);
    runs.erase(run);
  }
  /// Has the oldest run go straight on to the callback, if the core allows that.
  bool run_next_directly(char name, std::size_t run_queue = 0) {
    if (!core.can_run_next_directly(run_queues[run_queue], runs.front(), job(name))) return false;
    core.run_next_directly(runs.front(), job(name), now, 0);
    return true;
  }
  /// What one worker runs, until nothing is left or it has run `most`.
  std::string drain(std::size_t most = 10'000) {
    std::string names;
    for (char name = 0; names.size() < most && (name = start()) != '-'; finish(name)) names += name;
    return names;
  }

  detail::Core core;
  detail::RunQueue run_queues[2];
  std::list<detail::Run> runs;
  TimePoint now = epoch;

private:
  static char name_of(const detail::Run& run) { return run.job->traits.info->name.front(); }

  std::map<std::string, detail::Group> groups_;
  std::deque<detail::Job> jobs_;
  std::map<char, detail::Job*> by_name_;
};

}  // namespace tactus::test
