#include "generator.hpp"

#include <algorithm>
#include <random>
#include <stdexcept>

namespace differential {
namespace {

using Words = std::vector<std::string>;

const Words entity_kinds = {"subscription",  "service",       "client",     "timer",
                            "action-server", "action-client", "qos-events", "waitable"};

/// Keeps track of what a program has made, so that most steps name something that exists.
class Generator {
public:
  Generator(std::uint64_t seed, const Words& without) : random_(seed), without_(without) {
    // A program has only some of the kinds, so that its steps meet on the same entities.
    for (int i = 1 + below(3); i > 0; --i) {
      kinds_.push_back(pick({"subscription", "subscription", "subscription", "service", "timer",
                             "action-server", "qos-events", "waitable", "waitable"}));
    }
    executors_ = {"a", "a", "b"};
    if (one_in(3)) executors_.emplace_back("stock");
    if (one_in(4)) executors_.emplace_back("stock-events");
    listens_ = one_in(4);
    throws_ = one_in(2);
  }

  Program run(std::size_t steps) {
    for (std::size_t tries = 0; program_.size() < steps; ++tries) {
      if (tries > 1000 * steps) throw std::invalid_argument("--without leaves no steps to take");
      if (!one_in(3)) host_ = one_in(5) ? any(entity_kinds).name : "";
      add_something();
    }
    program_.resize(steps);
    return program_;
  }

private:
  struct Thing {
    std::string name;
    Step made;
  };

  int below(std::size_t limit) { return static_cast<int>(random_() % limit); }
  bool one_in(int n) { return below(n) == 0; }
  std::string pick(const Words& words) { return words[below(words.size())]; }
  std::string maybe(int n, const std::string& word) { return one_in(n) ? word : ""; }
  std::string number(const std::string& key, int low, int high) {
    return key + "=" + std::to_string(low + below(high - low + 1));
  }

  /// Has no name if there is none of these kinds.
  Thing any(const Words& kinds) {
    std::vector<Thing> found;
    for (const Thing& thing : things_) {
      if (std::ranges::count(kinds, thing.made.verb) != 0) found.push_back(thing);
    }
    return found.empty() ? Thing() : found[below(found.size())];
  }

  bool add(const std::string& verb, const Words& names, Words options = {}) {
    std::erase(options, "");
    Step step{verb, names, options, std::ranges::count(without_, "in") != 0 ? "" : host_};
    const auto uses = [&](const std::string& word) {
      return verb == word || step.has(word) || std::ranges::count(names, word) != 0;
    };
    if (uses("") || std::ranges::any_of(without_, uses)) return false;
    program_.push_back(step);
    return true;
  }

  std::string make(const std::string& verb, Words names, const Words& options = {}) {
    std::string name = verb + std::to_string(++made_);
    names.insert(names.begin(), name);
    if (!add(verb, names, options)) return "";
    things_.push_back({name, program_.back()});
    return name;
  }

  void drop(const std::string& name) {
    if (add("drop", {name})) forget(name);
  }

  void forget(const std::string& name) {
    std::erase_if(things_, [&](const Thing& thing) { return thing.name == name; });
    for (const Thing& thing : std::vector(things_)) {
      if (std::ranges::count(thing.made.names, name) != 0) forget(thing.name);
    }
  }

  void add_something() {
    const auto entities = std::ranges::count_if(things_, [](const Thing& each) {
      return std::ranges::count(entity_kinds, each.made.verb);
    });
    const int roll = below(100);
    if (any({"node"}).name.empty() || roll < 1) return add_node();
    if (roll < 5) return add_group();
    if (entities < 2 || roll < (entities < 6 ? 15 : 7)) return add_entity();
    if (roll < 70) return use(any(entity_kinds));
    if (roll < 75) return drop(any(one_in(4) ? Words{"node", "group"} : entity_kinds).name);
    if (roll < 85) return move();
    spin();
  }

  void add_node() {
    const std::string node = make("node", {});
    const std::string executor = pick(executors_);
    if (one_in(3)) add_entity();
    if (!one_in(6)) add("move", {node, executor});
    if (!one_in(4)) add("start", {executor});
  }

  void add_group() {
    const bool manual = one_in(2);
    const std::string group =
        make("group", {any({"node"}).name}, {maybe(2, "reentrant"), manual ? "manual" : ""});
    if (manual) add("move", {group, pick(executors_)});
    add_entity();
  }

  std::string any_group() { return any({"node", "group"}).name; }

  void add_entity() {
    const std::string kind = pick(kinds_);
    if (kind == "subscription") {
      make(kind, {any_group()},
           {number("topic", 0, 3), one_in(6) ? "keep-all" : number("depth", 1, 5),
            maybe(5, "best-effort"), maybe(3, "transient-local"),
            pick({"", "", "intra-process", "intra-process", "serialized", "generic", "pool",
                  "filtered"})});
    } else if (kind == "timer") {
      const bool wall = one_in(2);
      make(kind, {any_group()},
           {wall ? "wall" : "", wall ? number("period", 0, 2) : number("period", 1, 30),
            maybe(5, "stopped")});
    } else if (kind == "qos-events") {
      make(kind, {any_group()}, {maybe(2, "publisher")});
    } else if (kind == "waitable") {
      make(kind, {any_group()}, {pick({"", "", "announced", "announced", "half-announced"})});
    } else {
      std::string server = any({kind}).name;
      if (server.empty() || one_in(2)) {
        server = make(kind, {any_group()}, {kind == "service" ? maybe(3, "deferred") : ""});
      }
      make(kind == "service" ? "client" : "action-client", {any_group(), server});
    }
  }

  void use(const Thing& thing) {
    const std::string& kind = thing.made.verb;
    const Words name = {thing.name};
    if (listens_ && one_in(7)) {
      add("listen", name, {maybe(3, "clear")});
    } else if (throws_ && one_in(6)) {
      add("throw", name, {hook_of(thing.made)});
    } else if (kind == "subscription" && one_in(6)) {
      if (one_in(2)) host_ = thing.name;
      add("filter", name, {maybe(2, "clear")});
    } else if (kind == "service" && thing.made.has("deferred") && one_in(2)) {
      add("reply", name);
    } else if (kind == "action-client" && !one_in(4)) {
      add(pick({"feedback", "feedback", "cancel", "finish", "finish"}), name);
    } else if (kind == "timer" && one_in(3)) {
      add(pick({"cancel", "reset", "reset"}), name);
    } else if (kind == "timer" && !thing.made.has("wall") && one_in(2)) {
      add("time", {}, {number(one_in(3) ? "back" : "forward", 1, 70)});
    } else {
      add("feed", name, {one_in(2) ? number("count", 2, 6) : "", variant_of(thing.made)});
    }
  }

  std::string hook_of(const Step& made) {
    if (made.verb == "waitable") return pick({"", "add_to_wait_set", "is_ready", "take_data"});
    if (made.verb == "timer") return maybe(2, "call");
    if (made.has("pool")) return pick({"", "pool-empty", "pool-empty"});
    return made.verb == "subscription" ? maybe(2, "create_message") : "";
  }

  std::string variant_of(const Step& made) {
    if (made.verb == "qos-events") return pick({"", "", "incompatible", "leave"});
    if (made.verb.starts_with("action")) return maybe(5, "rejected");
    return made.has("half-announced") ? maybe(3, "second-guard") : "";
  }

  void move() {
    const Thing thing = any({"node", "group"});
    const bool follows_node = thing.made.verb == "group" && !thing.made.has("manual");
    const std::string name = follows_node ? thing.made.names[1] : thing.name;
    if (one_in(3)) {
      add("move", {name, "none"});
      for (int i = below(3); i > 0; --i) use(any(entity_kinds));
      if (one_in(2)) {
        add("spin-node", {name, one_in(2) ? "none" : pick(executors_)},
            {pick({"", "once", "all", "future"})});
      }
    }
    add("move", {name, pick(executors_)});
  }

  void spin() {
    host_.clear();
    const Words executor = {pick(executors_)};
    const int roll = below(15);
    if (roll < 6) {
      add("start", executor, {pick({"", "", "", "once", "future"})});
    } else if (roll < 11) {
      if (one_in(2)) add("stop", executor);
      for (int i = below(3); i > 0; --i) use(any(entity_kinds));
      add("spin", executor, {pick({"", "once", "all", "future"})});
    } else if (roll < 13) {
      add("check", {});
    } else {
      add(pick({"stop", "restart", "restart", "renew"}), executor);
    }
  }

  std::mt19937_64 random_;
  const Words& without_;
  Words kinds_;
  Words executors_;
  bool listens_;
  bool throws_;
  std::vector<Thing> things_;
  int made_ = 0;
  std::string host_;
  Program program_;
};

}  // namespace

Program generate(std::uint64_t seed, std::size_t steps, const Words& without) {
  return Generator(seed, without).run(steps);
}

}  // namespace differential
