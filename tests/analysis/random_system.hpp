#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <string>
#include <tactus/time.hpp>
#include <vector>

#include "analysis/demand.hpp"

namespace tactus::analysis {

/// From the environment, for a longer search.
inline unsigned number_in(const char* variable, unsigned otherwise) {
  const char* text = std::getenv(variable);
  return text != nullptr ? static_cast<unsigned>(std::stoul(text)) : otherwise;
}

/// The text of a system file and of a schedule for it, made from a seed.
/// Times lie on a coarse grid, so that many things happen at the same instant.
class RandomSystem {
public:
  explicit RandomSystem(unsigned seed) : random_(seed) {
    if (seed % 7 == 0) {
      make_tight();
      return;
    }
    if (seed % 14 == 2) {
      make_busy();
      return;
    }
    if (seed % 7 >= 5) cores = pick({1, 2, 2, 3, 4});
    const bool has_threads = seed % 7 != 1;
    heaviest_ = has_threads ? pick({5, 10, 20, 40, 80}) : pick({5, 10, 20, 40});
    pools_ = cores == unbounded ? pick({1, 1, 1, 2, 3}) : pick({1, 2, 3, 3});
    system = "nodes:\n";
    for (int node = 0, nodes = 2 + below(6); node < nodes; ++node) add_node(node);
    schedule = "pools:\n";
    for (int pool = 0; pool < pools_; ++pool) {
      schedule += fmt::format(
          "  {}: {{order: {}, threads: {}{}{}}}\n", pool_name(pool),
          pick({"round_robin", "fifo", "priority", "edf"}),
          has_threads ? pick({1, 2, 2, 2, 3, 4}) : 1,
          pool > 0 && !one_in(4) ? fmt::format(", policy: fifo, os_priority: {}", pool) : "",
          cores != unbounded && one_in(5) ? fmt::format(", cpus: [{}]", below(cores)) : "");
    }
    if (!rules_.empty()) schedule += "callbacks:\n" + rules_;
    schedule += "chains:\n";
    for (int chain = 0; chain < 2; ++chain) {
      schedule += fmt::format("  scheduled{}: {{priority: {}, path: {}{}}}\n", chain, below(4),
                              path(), deadline());
    }
    system += "chains:\n";
    for (int chain = 0; chain < 3; ++chain) {
      system += fmt::format("  measured{}: {{from: {}, to: {}, path: {}}}\n", chain,
                            pick({"release", "start"}), pick({"end", "start"}), path());
    }
  }

  std::string system;
  std::string schedule;
  Ticks cores = unbounded;  ///< A system that shares them has no task and no transport.
  Duration duration = std::chrono::milliseconds(200);  ///< Of a run that shows enough.
  bool is_busy = false;

private:
  struct Sender {
    std::string stage;         // Its selector, or those of a whole join.
    std::vector<int> sources;  // The topics that it gets data from.
    int topic;
  };

  int below(std::size_t limit) { return static_cast<int>(random_() % limit); }
  bool one_in(int odds) { return below(odds) == 0; }
  template <typename Item>
  Item pick(std::initializer_list<Item> items) {
    return items.begin()[below(items.size())];
  }
  static std::string pool_name(int pool) {
    return pool == 0 ? "default" : fmt::format("p{}", pool);
  }
  std::string deadline() { return one_in(2) ? fmt::format(", deadline: {}ms", 1 + below(40)) : ""; }
  std::string work() {
    return fmt::format("work: {}us", one_in(8) ? 0 : 100 * (1 + below(heaviest_)));
  }

  // A pool that is all but full, with timers that begin together: where bounds are reached.
  void make_tight() {
    const int threads = pick({1, 1, 2, 3});
    std::vector<int> shares(2 * threads + below(3));
    for (int& share : shares) share = 1 + below(10);
    const int whole = std::accumulate(shares.begin(), shares.end(), 0);
    const int load = threads == 1 ? 90 + below(9) : threads * (50 + below(45));
    system = "nodes:\n";
    schedule =
        fmt::format("pools: {{default: {{threads: {}, order: {}}}, feed: {{}}}}\ncallbacks:\n",
                    threads, pick({"round_robin", "fifo", "priority", "edf"}));
    for (std::size_t i = 0; i <= shares.size(); ++i) {
      const int period = i == 0 ? 100'000 : 4000 + 500 * below(16);
      const int work = i == 0 ? 100 * below(15) : period * shares[i - 1] * load / whole / 100;
      // Messages from a pool that has no work come without jitter, and can fill a queue.
      const bool is_fed = i > 0 && one_in(3);
      const int handed_on = is_fed ? work : one_in(4) ? work / 2 : 0;
      system += fmt::format(
          "- name: n{0}\n  groups: {{free: reentrant}}\n  callbacks:\n"
          "  - {{timer: {1}us, offset: {2}us, work: {3}us, publish: [t{0}]{4}}}\n",
          i, period, 100'000 - period + below(3), work - handed_on,
          is_fed || one_in(3) ? ", group: free" : "");
      if (handed_on > 0) {
        system += fmt::format("  - {{topic: t{}, depth: {}, work: {}us}}\n", i, pick({1, 1, 2, 10}),
                              handed_on);
      }
      if (is_fed) schedule += fmt::format("- {{node: n{}, timer: '*', pool: feed}}\n", i);
      schedule += fmt::format("- {{node: n{}, priority: {}{}}}\n", i, below(4), deadline());
    }
  }

  // A pool with so many short calls that its workers use local queues, and with a few messages
  // that a long call can keep waiting there. A deadline or a chain would keep a group out of those.
  void make_busy() {
    is_busy = true;
    duration = std::chrono::milliseconds(30);
    const int threads = pick({2, 2, 3});
    const int busy = threads + below(4);
    const int load = threads * (40 + below(55));
    system = "nodes:\n";
    const auto add_busy_node = [&](const std::string& callback) {
      system += fmt::format("- {{name: n{}, groups: {{free: reentrant}}, callbacks: [{{{}{}}}]}}\n",
                            topics_++, callback, one_in(6) ? ", group: free" : "");
    };
    for (int i = 0; i < busy; ++i) {
      const int period = 100 + 20 * below(10);
      const int work = period * load / busy / 100;
      const int handed_on = pick({0, work / 2, work});
      add_busy_node(
          fmt::format("timer: {}us, work: {}us, publish: [t{}]", period, work - handed_on, i));
      add_busy_node(
          fmt::format("topic: t{}, depth: {}, work: {}us", i, pick({1, 1, 2, 10}), handed_on));
    }
    add_busy_node(fmt::format("timer: {}us, work: 10us, publish: [rare]", 5000 + 110 * below(60)));
    for (int i = 0, count = 2 + below(2); i < count; ++i) {
      add_busy_node(fmt::format("topic: rare, work: {}us", one_in(2) ? 10 : 100 * below(20)));
    }
    schedule = fmt::format("pools: {{default: {{threads: {}, order: {}}}}}\n", threads,
                           pick({"round_robin", "fifo"}));
  }

  void add_node(int number) {
    node_ = fmt::format("n{}", number);
    pool_ = below(pools_);
    system += fmt::format("- name: {}\n  groups: {{free: reentrant}}\n  callbacks:\n", node_);
    for (int i = 0, count = 1 + below(2); i < count; ++i) add_sender();
  }

  // Adds the callbacks of one random kind. They send on a new topic, or on the newest.
  void add_sender() {
    const int kind = topics_ < 2 ? 0 : below(cores == unbounded ? 9 : 7);
    const bool shares = topics_ > 2 && one_in(6);
    const int known = shares ? topics_ - 1 : topics_;
    const int first = known > 0 ? below(known) : 0;
    const int second = known > 1 ? (first + 1 + below(known - 1)) % known : 0;
    Sender sender{"", {first, second}, shares ? known : topics_++};
    const bool skips = kind != 4 && kind != 5 && one_in(10);
    const bool is_far = kind != 8 && cores == unbounded && one_in(8);
    const std::string sends =
        fmt::format("publish: [{{topic: t{}{}{}}}], ", sender.topic,
                    skips ? fmt::format(", every: {}", 2 + below(2)) : "",
                    is_far ? fmt::format(", transport: {}us", pick({100, 1000, 12'000})) : "");
    const std::string period = fmt::format("{}ms", pick({5, 7, 10, 20, 25, 40}));
    const std::string offset = fmt::format("offset: {}us, ", pick({0, 0, 1, 100 * below(50)}));
    const std::string task = fmt::format("k{}", senders_.size());
    if (kind <= 1) {
      sender = {add("timer", period, sends + offset), {}, sender.topic};
    } else if (kind <= 3) {
      const bool calls = one_in(5);
      sender = {subscribe(first, calls ? fmt::format("{}call: {}, ", sends, task) : sends),
                {first},
                sender.topic};
      if (calls) add("service", task, "");
    } else if (kind <= 5) {
      const std::string member = fmt::format("{}join: {}, ", sends, task);
      const std::string one = subscribe(first, member);
      const std::string other = subscribe(second, member);
      sender.stage = one_in(2) ? one : one + ", " + other;
    } else if (kind == 6) {
      subscribe(first, "");
      sender = {add("timer", period, fmt::format("{}{}reads: [t{}], ", sends, offset, first)),
                {first},
                sender.topic};
    } else if (kind == 7) {
      sender.stage = add("task", task,
                         fmt::format("{}inputs: [t{}, t{}], trigger: {}, ", sends, first, second,
                                     pick({"any", "all", "all", "matching, tolerance: 5ms"})));
    } else {
      sender.stage = add(
          "task", task,
          fmt::format("{}reads: [t{}, t{}], period: {}, let: {}, ", sends, first, second, period,
                      pick({"false", "inputs", "true", "true, logical_deadline: 5ms"})));
    }
    senders_.push_back(sender);
  }

  std::string subscribe(int topic, const std::string& keys) {
    return add("topic", fmt::format("/t{}", topic), keys);
  }

  // Returns the callback's selector.
  std::string add(const char* kind, const std::string& name, const std::string& keys) {
    system += fmt::format("  - {{{}: {}, {}depth: {}, {}{}}}\n", kind, name, keys,
                          pick({1, 1, 2, 10}), one_in(6) ? "group: free, " : "", work());
    const std::string selector = fmt::format("node: {}, {}: {}", node_, kind, name);
    rules_ += fmt::format("- {{{}, pool: {}, priority: {}{}}}\n", selector,
                          pool_name(one_in(12) ? below(pools_) : pool_), below(4), deadline());
    return "{" + selector + "}";
  }

  // Two timers of a node can have one period, and so one selector.
  static bool shares_a_selector(const std::string& one, const std::string& other) {
    for (auto at = one.find('{'); at != std::string::npos; at = one.find('{', at + 1)) {
      if (other.find(one.substr(at, one.find('}', at) + 1 - at)) != std::string::npos) return true;
    }
    return false;
  }

  // Follows the data back from a random callback. A stage may have all senders that feed the next.
  std::string path() {
    std::vector<std::string> stages;
    for (const Sender* sender = &senders_[below(senders_.size())]; sender != nullptr;) {
      if (stages.empty()) stages.push_back("[" + sender->stage + "]");
      std::vector<const Sender*> feeders;
      for (const Sender& each : senders_) {
        if (std::ranges::count(sender->sources, each.topic) > 0) feeders.push_back(&each);
      }
      if (feeders.empty() || one_in(8)) break;
      sender = feeders[below(feeders.size())];
      std::vector<std::string> branches;
      const bool all = one_in(3);
      for (const Sender* each : feeders) {
        if (all || each == sender) branches.push_back(each->stage);
      }
      const std::string stage = fmt::format("[{}]", fmt::join(branches, ", "));
      if (shares_a_selector(stage, fmt::to_string(fmt::join(stages, "")))) break;
      stages.insert(stages.begin(), stage);
    }
    return fmt::format("[{}]", fmt::join(stages, ", "));
  }

  std::mt19937 random_;
  int heaviest_ = 0;
  int pools_ = 0;
  int topics_ = 0;
  std::string node_;
  int pool_ = 0;
  std::string rules_;
  std::vector<Sender> senders_;
};

}  // namespace tactus::analysis
