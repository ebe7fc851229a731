#pragma once

// What a callback of a system does when it is called. It knows bytes, and no node API.

#include <array>
#include <optional>
#include <stdexcept>
#include <vector>

#include "os/clock.hpp"
#include "workload/meters.hpp"
#include "workload/work.hpp"

namespace tactus::workload {

inline constexpr std::size_t most_chains_per_callback = 32;

/// Where a run's time comes from, and where its work goes. This one is for real time.
class Timebase {
public:
  virtual ~Timebase() = default;
  [[nodiscard]] virtual TimePoint now() const { return detail::os::now(); }
  /// Added to all stamps, so that they count from an instant that other hosts know too.
  [[nodiscard]] virtual Duration epoch() const;
  virtual void spend(const Work& work) { work.burn(); }
};

/// A callback is called again and again while time stands still.
struct EndlessLoop : std::runtime_error {
  explicit EndlessLoop(int its_line)
      : runtime_error(
            "this callback is on a loop in which virtual time stands still; give it work"),
        line(its_line) {}
  int line;
};

/// A callback's place on a chain.
struct Link {
  ChainMeter* meter;
  std::uint32_t chain;
  std::uint32_t stage;
  enum class Role {
    on_path,
    carrier,  ///< It stores the marks of `stage` for a callback of the next.
    partner,  ///< It may complete a join whose other member is on the path.
  } role = Role::on_path;
  bool ends_chain = false;
};

/// A message that waits for a join or a reader. Only its marks matter.
struct Slot {
  bool filled = false;
  std::vector<Mark> marks{};
};

struct Join {
  std::vector<Slot*> slots{};
  std::size_t filled = 0;
};

/// One callback's state. A `CallbackSet` sets it up, and `Call`s act on it.
struct SyntheticCallback {
  struct Output {
    std::uint32_t sender;
    std::size_t payload;
    std::uint64_t sent = 0;
    std::uint64_t chances = 0;  ///< To send, if it takes only one of several.
  };

  /// Takes a reply to one of the callback's requests.
  void replied(Bytes reply);
  /// Marks a message that was written earlier as sent now.
  void restamp(std::span<std::uint8_t> message) const;
  /// The bytes that a message of `output` needs: of `spec.publish`, then the request or reply.
  [[nodiscard]] std::size_t size_of(std::size_t output) const {
    return sizeof(Header) + links.size() * sizeof(Mark) + outputs[output].payload;
  }
  [[nodiscard]] std::size_t request_output() const { return spec.publish.size(); }
  [[nodiscard]] std::size_t reply_output() const { return outputs.size() - 1; }

  const CallbackSpec& spec;
  Timebase& timebase;
  Work work;
  Duration epoch;
  TimePoint end = never;               ///< A timer that is due after this does nothing.
  detail::os::Mutex* mutex = nullptr;  ///< Its node's, if its state can be reached concurrently.
  std::vector<Link> links{};
  std::optional<TimerMeter> timer{};
  std::vector<InputMeter> inputs{};  ///< Of `spec.inputs` or the request, then a task's `reads`.
  std::optional<InputMeter> replies{};
  std::vector<Output> outputs{};
  std::vector<Slot> slots{};       ///< One for each of `spec.reads`, then one for its join.
  std::vector<Slot*> stores_to{};  ///< The slots of those that read its topic.
  Join* join = nullptr;
  TimePoint last_start{};
  std::size_t calls_at_last_start = 0;
};

/// One call of a callback. It allocates nothing, and calls may overlap.
///
///     Call call(synthetic);
///     call.receive(0, bytes);           // For each message that it takes.
///     if (!call.work()) return;
///     call.write(0, room);              // For each output, just before it is sent.
///     call.finish();
class Call {
public:
  explicit Call(SyntheticCallback& synthetic);

  void receive(std::size_t input, Bytes message);
  /// False if the call ends here: its join is not complete, or the run is over.
  [[nodiscard]] bool work();
  /// After `work`, once for each output: whether this call sends on it.
  [[nodiscard]] bool sends(std::size_t output);
  /// `message` has `synthetic.size_of(output)` bytes. Its payload is left as it is.
  void write(std::size_t output, std::span<std::uint8_t> message);
  void finish();
  /// After `work`: its timer is not due again before the end.
  [[nodiscard]] bool is_last() const { return is_last_; }

private:
  [[nodiscard]] TimePoint now() const { return synthetic_.timebase.now() + synthetic_.epoch; }
  [[nodiscard]] const Link* link_to(std::uint32_t chain) const;
  void merge(const Mark& mark);
  void begin_chains();
  void store(Slot& slot) const;
  void take(Slot& slot);
  bool complete_join();

  SyntheticCallback& synthetic_;
  TimePoint start_;
  TimePoint release_{};
  Header cause_{};  // Of the latest triggering message.
  std::uint64_t missed_ = 0;
  bool is_last_ = false;
  std::size_t mark_count_ = 0;
  std::array<Mark, most_chains_per_callback> marks_;
};

}  // namespace tactus::workload
