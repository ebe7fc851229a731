#pragma once

#include "tactus_rclpy/executor.hpp"

namespace tactus_rclpy {

/// A source whose work a Python object does: its owner, which it holds weakly. The owner has
///  - `run()`, which serves one event and returns whether it called the user,
///  - `fail(error)`, which gets what `run` raised, and
///  - if the source polls, `handle()`, which returns the entity's handle or None.
///
/// Thread safety: the scheduler calls `run` without the GIL. All other calls need it.
class PythonSource : public Source {
public:
  PythonSource(SourceTraits its_traits, py::handle owner, Executor& executor)
      : Source(std::move(its_traits)), executor_(executor), owner_(py::weakref(owner)) {}

  /// The owner of the job that this thread runs for `executor`, or None.
  static py::object running_in(const Executor& executor);

  void connect(const SinkPtr& its_sink) override { sink = its_sink; }
  void disconnect() override {}
  bool run() final;
  /// After this the source holds nothing of Python, and any thread may destroy it.
  void forget_owner() { owner_ = {}; }
  [[nodiscard]] bool is_attached() const { return sink != nullptr && owner_; }

  SinkPtr sink;

protected:
  /// Keeps the owner's entity from being destroyed. Returns null if it is too late for that.
  [[nodiscard]] std::shared_ptr<const void> lock_entity() const;

  Executor& executor_;  // Lives while the source is attached or runs.

private:
  [[nodiscard]] py::object owner() const { return owner_ ? call(owner_) : py::none(); }

  py::object owner_;
};

/// What the Python object holds of its source. The source is attached at most until this ends.
class Job {
public:
  Job(std::shared_ptr<Executor> its_executor, GroupId group,
      std::shared_ptr<PythonSource> its_source)
      : executor(std::move(its_executor)),
        source(std::move(its_source)),
        group_(std::move(group)) {}
  virtual ~Job() { detach(); }
  Job(const Job&) = delete;

  /// A step of its own, since another thread may run the owner before this has returned.
  void attach() { executor->attach(group_, source); }
  void detach() { executor->detach(source); }
  /// These do nothing once the source has been detached.
  void release(std::size_t count);
  void release_if_idle();
  void release_after(Duration delay);

  const std::shared_ptr<Executor> executor;
  const std::shared_ptr<PythonSource> source;

private:
  const GroupId group_;
};

/// Keeps a job, and all others of its exclusive group, from starting, until `end`. They keep their
/// places.
class Hold {
public:
  explicit Hold(const Job& job);
  ~Hold() { end(); }
  Hold(const Hold&) = delete;

  void end();

private:
  void change(bool held);

  std::shared_ptr<AttachedJob> job_;
};

}  // namespace tactus_rclpy
