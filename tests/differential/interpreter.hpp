#pragma once

#include <span>

#include "entity.hpp"
#include "runner.hpp"

namespace differential {

/// What the reference run did, and so what the other runs wait for.
struct Reference {
  std::vector<Records> checkpoints;
  std::vector<bool> hosts_called;  ///< For each series of `in` steps: whether the callback came.
};

/// Runs one program once.
///
/// Steps do not wait for the executors' threads, so they race with callbacks. But where the result
/// would depend on that race, a step first calls `checkpoint`, which lets all work end and compares
/// the records. Whether it does follows from the program alone, so all runs have the same
/// checkpoints. The reference run has no threads: at a checkpoint it calls `spin_all` on stock
/// executors until nothing is left.
class Interpreter {
public:
  /// Fills `reference` if `executor` is "reference", and else follows it.
  Interpreter(const std::string& executor, Reference& reference,
              std::chrono::milliseconds patience);
  ~Interpreter();

  /// Returns how many steps were not skipped. Throws Difference.
  std::size_t run(const Program& program, const std::function<void(const std::string&)>& starting);

private:
  using Entities = std::vector<Entity*>;
  /// Makes a spin call on the interpreter's thread. Its argument says whether to end. False if it
  /// threw.
  using Spin = std::function<bool(const std::function<bool()>&)>;
  /// Thrown by a step that cannot be taken in a callback, before it has changed anything.
  struct NotInCallback {};
  static constexpr int unknown_load = 1 << 20;

  // interpreter.cpp: the order of steps, and checkpoints.
  bool take(const Step& step);
  std::size_t take_in_callback(std::span<const Step> steps);
  void finish();
  void checkpoint(const Spin& spin = {});
  void drain(const Spin& spin, const std::function<bool()>& done);
  bool wait_until(const Spin& spin, const std::function<bool()>& done, const Records* expected);
  void leave_callback() const;
  /// A checkpoint, if any of these may be busy.
  void settle(const Entities& entities);

  // entity_steps.cpp
  bool make_entity(const Step& step);
  bool feed(Entity& entity, const Step& step);
  bool perform(Entity& entity, const Step& step);
  bool listen(Entity& entity, bool on);
  bool arm(Entity& entity, const Step& step);
  bool shift_time(const Step& step);
  /// Notes that the entities of this channel may have been given work.
  void add_load(const std::string& channel, int load);
  bool give_up(const Entities& entities);

  // executor_steps.cpp
  bool make_group(const Step& step);
  bool move(Group& group, Runner* to);
  bool drop(const std::string& name);
  bool control(Runner& runner, const Step& step);
  bool spin_node(const Step& step);
  void spin_to_checkpoint(Runner& runner, const Step& step, const Spin& spin);
  void place(Group& group, Runner* runner);
  void wake(const Entities& entities);
  void while_stock_paused(Runner* runner, const std::function<void()>& work);

  // Look-ups, in interpreter.cpp. None finds what has been dropped.
  Entity* entity_named(const std::string& name);
  Group* group_named(const std::string& name);
  Runner* runner_named(const std::string& name);
  Entities entities_where(const std::function<bool(const Entity&)>& holds);
  Entities on_channel(const std::string& channel);
  Entities served_by(const Runner& runner);
  static bool is_served(const Entity& entity);
  static bool is_in_stock_events(const Group& group);

  const bool is_reference_;
  const std::string executor_;
  Reference& reference_;
  Context context_;
  std::map<std::string, Group> groups_;
  std::vector<std::unique_ptr<Entity>> entities_;
  std::map<std::string, std::unique_ptr<Runner>> runners_;
  std::size_t checkpoints_ = 0;
  std::size_t hosts_ = 0;
  std::size_t taken_ = 0;
  int next_value_ = 1;
  Entity* armed_ = nullptr;
  Entity* host_ = nullptr;  // Whose callback is taking steps.
  std::mutex turn_;         // Held by the thread that takes steps, while a callback may want to.
};

}  // namespace differential
