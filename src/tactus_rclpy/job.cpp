#include "tactus_rclpy/job.hpp"

namespace tactus_rclpy {

py::object PythonSource::running_in(const Executor& executor) {
  for (const Worker* worker = current_worker; worker != nullptr; worker = worker->outer) {
    if (worker->dispatcher != executor.scheduler.dispatcher.get()) continue;
    const AttachedJob* job = worker->job();
    if (job == nullptr || job->traits.is_internal()) break;
    return static_cast<const PythonSource&>(*job->source).owner();
  }
  return py::none();
}

bool PythonSource::run() {
  const WithGil with_gil;
  static const py::handle run = name_of("run"), fail = name_of("fail");
  const py::object it = owner();
  bool has_called = true;
  try {
    has_called = !it.is_none() && call_method(run, {it.ptr()}).ptr() == Py_True;
  } catch (const py::error_already_set& error) {
    // A KeyboardInterrupt can come before the event has been served.
    sink->release(1);
    if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
    call_method(fail, {it.ptr(), error.value().ptr()});
  }
  if (traits.is_internal()) return false;
  executor_.note_end_of_run(has_called);
  return has_called;
}

std::shared_ptr<const void> PythonSource::lock_entity() const {
  static const py::handle handle_of = name_of("handle"), enter = name_of("__enter__"),
                          exit = name_of("__exit__");
  const py::object it = owner();
  py::object handle = it.is_none() ? it : call_method(handle_of, {it.ptr()});
  if (handle.is_none()) return nullptr;
  try {
    call_method(enter, {handle.ptr()});
  } catch (const py::error_already_set& error) {
    if (!error.matches(PyExc_Exception)) throw;
    return nullptr;  // rclpy's InvalidHandle.
  }
  return {handle.release().ptr(), [](PyObject* entered) {
            const auto owned = py::reinterpret_steal<py::object>(entered);
            call_method(exit, {entered, Py_None, Py_None, Py_None});
          }};
}

void Job::release(std::size_t count) {
  if (source->is_attached()) source->sink->release(count);
}

void Job::release_if_idle() {
  if (source->is_attached()) source->sink->release_if_idle();
}

void Job::release_after(Duration delay) {
  if (source->is_attached()) source->sink->arm(time_in(delay), 0);
}

Hold::Hold(const Job& job) : job_(std::static_pointer_cast<AttachedJob>(job.source->sink)) {
  change(true);
}

void Hold::end() {
  change(false);
  job_ = nullptr;
}

void Hold::change(bool held) {
  if (job_ == nullptr) return;
  Dispatcher& dispatcher = *job_->dispatcher;
  const os::Guard guard(dispatcher.mutex);
  Core::hold(*job_->group, held);
  dispatcher.wake_workers_of_all_pools();
}

}  // namespace tactus_rclpy
