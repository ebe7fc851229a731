#pragma once

#include <map>
#include <optional>
#include <string>
#include <tactus/callback.hpp>
#include <tactus/order.hpp>
#include <tactus/thread_policy.hpp>
#include <vector>

// Plain values: an executor takes its own copy of a schedule.

namespace tactus {

/// Picks callbacks by name. `*` stands for any text, and a missing leading `/` is implied.
struct Selector {
  static Selector all_of(std::string node);
  static Selector topic(std::string node, std::string topic);
  static Selector service(std::string node, std::string service);
  /// Without a period: every timer of the node.
  static Selector timer(std::string node, std::optional<Duration> period = {});
  static Selector task(std::string node, std::string task);

  std::string node = "*";
  std::optional<CallbackKind> kind{};  ///< `service` also picks the clients of that service.
  std::string name = "*";
  std::optional<Duration> period{};
  /// Instead of all the above: a whole group, by its id in Autoware's thread configuration files.
  std::string group_id{};
  std::string origin{};  ///< Such as "robot.yaml:12", for messages.
};

/// Such as "{node: /filter, topic: /points}".
std::string to_string(const Selector& selector);

/// One or more workers with an order and an OS policy.
struct PoolOptions {
  std::size_t threads = 0;  ///< 0: as many as the executor has for "default", else one.
  OrderFactory order{};     ///< Empty: that of "default", or else the executor's.
  ThreadPolicy os{};
  std::string thread_name{};      ///< Empty: the pool's name.
  bool thread_per_group = false;  ///< Each exclusive group gets a thread, each other `threads`.
  bool precise_timers = false;    ///< Wake early and spin to the due time.
  Duration busy_wait{};           ///< Spin for this long before sleeping.
};

/// What holds for the callbacks that a selector picks.
struct Rule {
  Selector selector{};
  int priority = 0;             ///< 0 to 99.
  Duration deadline = forever;  ///< From release to the end of the call.
  std::string pool = "default";
  bool whole_group = false;  ///< Also for all callbacks that share a group with those picked.
};

/// Callbacks that hand data on to each other.
struct Chain {
  std::string name{};
  /// Stage by stage. Several selectors in a stage are branches, which a later stage joins.
  std::vector<std::vector<Selector>> path{};
  int priority = 0;
  Duration deadline = forever;  ///< From the release of the first stage to the end of the last.
  std::string pool{};           ///< For its callbacks, unless a rule names another than "default".
};

struct Schedule {
  std::map<std::string, PoolOptions> pools{};  ///< "default" exists even if it is not listed.
  std::vector<Rule> callbacks{};               ///< The first match wins.
  std::vector<Chain> chains{};
  bool lock_memory = false;
  bool warn_on_refusal =
      false;  ///< If the OS refuses a policy, warn and go on instead of throwing.
};

}  // namespace tactus
