#pragma once

// Both ways in behind one interface, so that a test of behaviour is written and compiled once.
// A message, a request and a reply are each one int.

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <tactus/executor.hpp>

namespace tactus::test {

enum class WayIn { native, dropin };
enum class Preset { single, fixed, multi, events };
enum class Overlap { exclusive, reentrant };

inline constexpr std::array all_presets{Preset::single, Preset::fixed, Preset::multi,
                                        Preset::events};

inline std::string name_of(WayIn way) { return way == WayIn::native ? "native" : "dropin"; }
inline std::string name_of(Preset preset) {
  return std::array{"single", "static", "multi", "events"}[static_cast<std::size_t>(preset)];
}

/// Owns an entity or a group, as the pointer that a user keeps would.
using Handle = std::shared_ptr<void>;
using Send = std::function<void(int)>;

class AnyTimer {
public:
  virtual ~AnyTimer() = default;
  virtual void cancel() = 0;
  virtual void reset() = 0;
  virtual Duration time_until_trigger() = 0;
  [[nodiscard]] virtual long owners() const = 0;
};

class AnyExecutor;

class AnyReply {
public:
  virtual ~AnyReply() = default;
  /// Blocks the calling thread.
  virtual std::optional<int> wait(Duration timeout) = 0;
  virtual FutureReturnCode spin_until_complete(AnyExecutor& executor, Duration timeout) = 0;
};
using Ask = std::function<std::shared_ptr<AnyReply>(int)>;

class AnyNode {
public:
  virtual ~AnyNode() = default;
  /// With `automatic`, it goes to the node's executor.
  virtual Handle group(Overlap overlap, bool automatic = true) = 0;
  virtual Send publisher(const std::string& topic) = 0;
  virtual Handle subscribe(const std::string& topic, std::size_t depth,
                           std::function<void(int)> callback, const Handle& group = {}) = 0;
  /// How many of its messages were overwritten, if a subscription of this way in knows.
  virtual std::optional<std::uint64_t> overwritten(const Handle& subscription) = 0;
  virtual std::shared_ptr<AnyTimer> timer(Duration period, std::function<void()> callback,
                                          const Handle& group = {}) = 0;
  virtual Handle serve(const std::string& service, std::function<int(int)> callback,
                       const Handle& group = {}) = 0;
  /// Waits for the server.
  virtual Ask client(const std::string& service, const Handle& group = {}) = 0;

  // The free functions.
  virtual void spin() = 0;
  virtual void spin_some() = 0;
};

/// The drop-in's calls go through a pointer to rclcpp::Executor.
class AnyExecutor {
public:
  virtual ~AnyExecutor() = default;
  virtual void add(AnyNode& node) = 0;
  virtual void remove(AnyNode& node) = 0;
  virtual void add(const Handle& group, AnyNode& node) = 0;
  virtual void remove(const Handle& group) = 0;
  virtual void spin() = 0;
  virtual void spin_once(Duration timeout = forever) = 0;
  virtual void spin_some(Duration max_duration = {}) = 0;
  virtual void spin_all(Duration max_duration = {}) = 0;
  virtual void cancel() = 0;
  virtual bool is_spinning() = 0;
  /// For what rclcpp::Executor does not have.
  virtual Executor& extras() = 0;
};

/// Initialises its way in. One may exist at a time.
class Way {
public:
  virtual ~Way() = default;
  /// With `intra_process`, an rclcpp node's messages bypass the middleware.
  virtual std::shared_ptr<AnyNode> node(const std::string& name, bool intra_process = false) = 0;
  /// `threads` is for Preset::multi.
  virtual std::unique_ptr<AnyExecutor> executor(Preset preset, std::size_t threads) = 0;
  virtual void shutdown() = 0;
  /// Whether a subscription of a reentrant group can be in several calls at once.
  [[nodiscard]] virtual bool subscriptions_overlap() const { return true; }
};

std::unique_ptr<Way> open_native();
/// Null in a build without rclcpp.
std::unique_ptr<Way> open_dropin();
inline constexpr const char* why_no_dropin = "the drop-in needs rclcpp, which this build lacks";

inline std::unique_ptr<Way> open(WayIn way) {
  return way == WayIn::native ? open_native() : open_dropin();
}

}  // namespace tactus::test
