#include "interpreter.hpp"

#include <fmt/format.h>

namespace differential {

using namespace std::chrono_literals;

Interpreter::Interpreter(const std::string& executor, Reference& reference,
                         std::chrono::milliseconds patience)
    : is_reference_(executor == "reference"),
      executor_(is_reference_ ? "stock" : executor),
      reference_(reference),
      context_(patience, executor.ends_with("multi")) {}

Interpreter::~Interpreter() {
  for (auto& [name, runner] : runners_) runner->stop();
  runners_.clear();
  for (Entity* entity : entities_where([](const Entity& each) { return each.is_listening; })) {
    entity->listen(false);
  }
  for (auto& entity : entities_) entity->release();
}

std::size_t Interpreter::run(const Program& program,
                             const std::function<void(const std::string&)>& starting) {
  for (std::size_t at = 0; at < program.size();) {
    const auto announce = [&] {
      starting(fmt::format("step {} ({})", at + 1, to_text(program[at])));
    };
    std::size_t end = at + 1;
    if (const std::string& host = program[at].host; !host.empty()) {
      while (end < program.size() && program[end].host == host) ++end;
      announce();
      at += take_in_callback(std::span(program).subspan(at, end - at));
    }
    for (; at < end; ++at) {
      announce();
      taken_ += take(program[at]);
    }
  }
  starting("the end");
  finish();
  return taken_;
}

bool Interpreter::take(const Step& step) {
  const std::string& verb = step.verb;
  const auto is_one_of = [&](std::initializer_list<std::string_view> verbs) {
    return std::ranges::count(verbs, verb) != 0;
  };
  if (verb == "check") {
    checkpoint();
    return true;
  }
  if (verb == "time") return shift_time(step);
  if (verb == "drop") return drop(step.names[0]);
  if (verb == "spin-node") return spin_node(step);
  if (verb == "move") {
    Group* group = group_named(step.names[0]);
    return group != nullptr && move(*group, runner_named(step.names[1]));
  }
  if (is_one_of({"start", "stop", "restart", "renew", "spin"})) {
    Runner* runner = runner_named(step.names[0]);
    return runner != nullptr && control(*runner, step);
  }
  if (is_one_of({"feed", "listen", "throw", "reply", "feedback", "finish", "cancel", "reset",
                 "filter"})) {
    Entity* entity = entity_named(step.names[0]);
    if (entity == nullptr) return false;
    if (verb == "feed") return feed(*entity, step);
    if (verb == "listen") return listen(*entity, !step.has("clear"));
    return verb == "throw" ? arm(*entity, step) : perform(*entity, step);
  }
  const auto has_name = [&](const auto& entity) { return entity->name == step.names[0]; };
  if (groups_.contains(step.names[0]) || std::ranges::any_of(entities_, has_name)) return false;
  return is_one_of({"node", "group"}) ? make_group(step) : make_entity(step);
}

/// Feeds the host, whose callback then takes as many of the steps as it can. Returns that number.
std::size_t Interpreter::take_in_callback(std::span<const Step> steps) {
  Entity* host = entity_named(steps[0].host);
  if (host == nullptr || !is_served(*host)) return 0;
  settle(on_channel(host->channel));
  struct Progress {
    std::size_t steps = 0;
    std::atomic<bool> has_ended = false;
    std::exception_ptr error;
  };
  const auto progress = std::make_shared<Progress>();
  const auto work = [this, host, steps, progress] {
    {
      const std::lock_guard lock(turn_);
      if (progress->has_ended) return;
      host_ = host;
      // It has now had all that it was fed. An action server gets a second callback.
      if (host->kind != "action-server") host->load = 0;
      try {
        for (; progress->steps < steps.size(); ++progress->steps) {
          taken_ += take(steps[progress->steps]);
        }
      } catch (const NotInCallback&) {  // NOLINT(bugprone-empty-catch): `run` takes the rest.
      } catch (...) {
        progress->error = std::current_exception();
      }
      host_ = nullptr;
      progress->has_ended = true;
    }
    context_.log.touch();
    // Gives a callback that must not overlap with this one the time to do so.
    if (!is_reference_) std::this_thread::sleep_for(200us);
  };
  {
    const std::lock_guard lock(turn_);
    context_.schedule(host, work);
    feed(*host, {"feed", {host->name}});
  }
  const auto has_ended = [&] { return progress->has_ended.load(); };
  if (is_reference_) {
    drain({}, has_ended);
    reference_.hosts_called.push_back(has_ended());
  }
  const bool expected = reference_.hosts_called.at(hosts_++);
  if (expected) wait_until({}, has_ended, nullptr);
  const std::lock_guard lock(turn_);
  context_.schedule(nullptr, {});
  if (progress->has_ended.exchange(true) != expected) {
    throw Difference(host->name + (expected ? " was not called" : " was called"));
  }
  if (progress->error) std::rethrow_exception(progress->error);
  return progress->steps;
}

/// Has every executor serve what is left, and then looks for callbacks too many.
void Interpreter::finish() {
  for (auto& [name, runner] : runners_) {
    if (!served_by(*runner).empty()) control(*runner, {"start", {name}});
  }
  checkpoint();
  for (auto& [name, runner] : runners_) runner->stop();
  for (auto& [name, runner] : runners_) runner->spin_briefly({"spin", {name}, {"all"}}, {});
  checkpoint();
}

void Interpreter::checkpoint(const Spin& spin) {
  leave_callback();
  if (is_reference_) {
    drain(spin, [] { return false; });
    reference_.checkpoints.push_back(context_.log.records());
  }
  const Records& expected = reference_.checkpoints.at(checkpoints_++);
  const auto agrees = [&] { return context_.log.records() == expected && context_.uncaught == 0; };
  if (!wait_until(spin, agrees, &expected)) {
    const std::string text = describe_difference(expected, context_.log.records());
    throw Difference(text.empty() ? "no spin call threw the exception" : text);
  }
  for (auto& entity : entities_) {
    entity->load = 0;
    const Entities peers = on_channel(entity->channel);
    if (std::ranges::all_of(peers, [](Entity* peer) { return is_served(*peer); })) {
      entity->has_backlog = false;
    }
  }
}

/// Spins the running executors of the reference run until `done`, or until they have no work.
void Interpreter::drain(const Spin& spin, const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + context_.patience;
  // Work that calls no callback, such as a request for a result, can cause work in the next round.
  constexpr int enough_quiet_rounds = 3;
  for (int quiet = 0; quiet < enough_quiet_rounds && !done();) {
    if (std::chrono::steady_clock::now() > deadline) throw Difference("the work does not end");
    const auto before = context_.log.changes();
    if (spin) spin(done);
    for (auto& [name, runner] : runners_) {
      if (runner->is_running) runner->spin_briefly({"spin", {name}, {"all"}}, done);
    }
    const bool must_wait = std::ranges::any_of(entities_, [](const auto& entity) {
      return !entity->is_gone && is_served(*entity) && entity->is_counting_down();
    });
    quiet = must_wait || context_.log.changes() != before ? 0 : quiet + 1;
  }
}

/// False once the patience has run out, or the records exceed what is `expected`.
bool Interpreter::wait_until(const Spin& spin, const std::function<bool()>& done,
                             const Records* expected) {
  const auto deadline = std::chrono::steady_clock::now() + context_.patience;
  for (;;) {
    const auto seen = context_.log.changes();
    if (spin && !is_reference_) spin(done);
    if (done()) return true;
    const auto now = std::chrono::steady_clock::now();
    if (now > deadline || (expected != nullptr && context_.log.exceeds(*expected))) return false;
    context_.log.wait_for_change(seen, spin ? now + 1ms : deadline);
  }
}

void Interpreter::leave_callback() const {
  if (host_ != nullptr) throw NotInCallback();
}

void Interpreter::settle(const Entities& entities) {
  if (std::ranges::any_of(entities, [](Entity* each) { return each->load > 0; })) checkpoint();
}

Entity* Interpreter::entity_named(const std::string& name) {
  const Entities found = entities_where([&](const Entity& each) { return each.name == name; });
  return found.empty() ? nullptr : found[0];
}

Group* Interpreter::group_named(const std::string& name) {
  const auto found = groups_.find(name);
  return found != groups_.end() && found->second.handle ? &found->second : nullptr;
}

Runner* Interpreter::runner_named(const std::string& name) {
  if (name == "none") return nullptr;
  if (!runners_.contains(name)) {
    const std::string& kind = name.starts_with("stock") ? name : executor_;
    runners_.emplace(name, std::make_unique<Runner>(context_, kind, !is_reference_));
  }
  return runners_.at(name).get();
}

Interpreter::Entities Interpreter::entities_where(const std::function<bool(const Entity&)>& holds) {
  Entities found;
  for (auto& entity : entities_) {
    if (!entity->is_gone && holds(*entity)) found.push_back(entity.get());
  }
  return found;
}

Interpreter::Entities Interpreter::on_channel(const std::string& channel) {
  return entities_where([&](const Entity& each) { return each.channel == channel; });
}

Interpreter::Entities Interpreter::served_by(const Runner& runner) {
  return entities_where([&](const Entity& each) { return each.group.runner == &runner; });
}

bool Interpreter::is_served(const Entity& entity) {
  return entity.group.runner != nullptr && entity.group.runner->is_running;
}

bool Interpreter::is_in_stock_events(const Group& group) {
  return group.runner != nullptr && group.runner->is_stock_events();
}

}  // namespace differential
