#pragma once

// What the analysis needs to know of a program, whether from a system file or from a trace.

#include <map>
#include <optional>
#include <string>
#include <tactus/schedule.hpp>
#include <vector>

#include "analysis/demand.hpp"

namespace tactus::analysis {

/// Callbacks have the first ids, and gates the rest.
using Id = std::size_t;
using Ids = std::vector<Id>;
inline constexpr Id none = ~Id{0};

constexpr Ticks ticks(Duration span) { return span < Duration::zero() ? unbounded : span.count(); }

/// Such as "1.51 ms": rounded up, so that a bound stays one.
std::string bound_text(Ticks time);

/// From a trace: what consecutive calls take together (the execution-time curves of Blass et al.
/// 2021). So one long call need not count as if all were that long.
struct WorkCurve {
  /// Any n calls take at most `burst + n * each`.
  struct Line {
    Ticks each = 0;
    Ticks burst = 0;
  };

  /// `longest` is the most that one call takes.
  [[nodiscard]] Ticks of(Ticks calls, Ticks longest) const {
    Ticks work = times(calls, longest);
    for (const Line& line : lines) work = std::min(work, plus(line.burst, times(calls, line.each)));
    return work;
  }
  /// The line that is lowest in the long run.
  [[nodiscard]] Line flattest(Ticks longest) const {
    return lines.empty() || longest <= lines[0].each ? Line{longest, 0} : lines[0];
  }

  std::vector<Line> lines{};  ///< The flattest first.
};

/// When a task with several inputs runs.
enum class Condition { any, all, unknown };

struct Callback {
  CallbackInfo info{};
  bool implied = false;  ///< Such as the receiver of a service's answers: it is in no file.
  Ticks cost = 1;        ///< At least 1, since a call takes its turn even if it takes no time.
  Ticks storing = 1;     ///< The cost of a call that only stores its message for `join`.
  WorkCurve curve{};     ///< With a join: of those calls only.
  Ticks depth = 1;
  std::uint64_t creation = 0;
  Id group = 0;
  bool exclusive = true;
  int executor = 0;

  std::optional<Task> arrivals{};  ///< The period and jitter of releases that no callback causes.
  Ticks offset = 0;                ///< How much later than one period the first release comes.
  Ids triggers{};                  ///< Gates whose messages release it.
  Condition condition = Condition::any;
  /// A trace lacks the events at which a task's condition did not hold. They take no time, but they
  /// take turns, and can fill its queue.
  bool has_unseen_events = false;
  Ids reads{};           ///< Gates, and callbacks that store messages, whose newest it takes along.
  Id join = none;        ///< The gate that it is an input of. It works only when that fires.
  bool latches = false;  ///< It sees only what arrived before its period began.
  Ticks hold = 0;        ///< Above zero: its outputs go out this long after its release.

  Id pool = 0;
  int priority = 0;
  int stage = 0;
  Ticks deadline = unbounded;
  Ticks seen = 0;  ///< The longest response in a trace of this very placement.
};

/// A topic passes on each output of its inputs. A join fires when each input has had one.
struct Gate {
  bool is_join = false;
  Ids inputs{};
  bool outputs_vary = false;  ///< What a join sends depends on which of its inputs fires it.
  WorkCurve firings{};
  Ticks every = 1;      ///< It passes on only one of so many.
  Ticks transport = 0;  ///< How long after the end of its sender's call a message can arrive.
};

struct Pool {
  std::string name{};
  std::string order{};
  std::size_t threads = 1;
  ThreadPolicy os{};
  std::string scheduled_as = name;  ///< One pool of a schedule can make several.
  Id machine = 0;
};

/// What a pool gets if the schedule does not say.
struct Executor {
  std::string name{};
  std::string order = "round_robin";
  std::size_t threads = 1;  ///< Of its default pool.
  Id machine = 0;
};

/// From a trace: the longest times from the end of one stage of a chain to a release of the next.
struct MeasuredHandover {
  Ticks transport = 0;  ///< Of a message that makes the release.
  Ticks stored = 0;     ///< Of data that waits for a release with another cause.
  Ids stores{};         ///< The subscriptions that may have to run first, to store it.
};

struct Chain {
  std::string name{};
  std::vector<Ids> stages{};
  Ticks deadline = unbounded;
  bool scheduled = false;  ///< The scheduler knows it, so its deadline counts under EDF.
  bool from_start = false;
  bool to_start = false;
  std::vector<MeasuredHandover> handovers{};  ///< To each stage.
  Ticks seen = 0;
};

struct Model {
  std::vector<Callback> callbacks{};
  std::vector<Gate> gates{};
  std::vector<Pool> pools{};
  std::vector<Chain> chains{};
  std::map<int, Executor> executors{};  ///< Those that a file or trace describes.
  Ticks cores = unbounded;              ///< Of each machine, if that is known.
  bool measured = false;
  std::vector<std::string> warnings{};

  [[nodiscard]] std::size_t size() const { return callbacks.size() + gates.size(); }
  [[nodiscard]] bool is_gate(Id id) const { return id >= callbacks.size(); }
  [[nodiscard]] const Gate& gate(Id id) const { return gates[id - callbacks.size()]; }
  [[nodiscard]] const Ids& inputs(Id id) const {
    return is_gate(id) ? gate(id).inputs : callbacks[id].triggers;
  }
  [[nodiscard]] bool in_one_exclusive_group(const Ids& ids) const {
    return std::ranges::all_of(ids, [&](Id id) {
      return callbacks[id].exclusive && callbacks[id].group == callbacks[ids.front()].group;
    });
  }
};

/// What the command line says beside the schedule.
struct Setting {
  std::string order{};      ///< Unless empty, it replaces that of each executor,
  std::size_t threads = 0;  ///< and so does this unless it is zero.
  Ticks cores = unbounded;
};

/// Gives the callbacks of a model without pools their places, and adds the schedule's chains.
void apply(const Schedule& schedule, const Setting& setting, Model& model);

}  // namespace tactus::analysis
