// The module tactus_rclpy._binding. _binding.pyi describes it.

#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <tactus/trace.hpp>

#include "config/schedule.hpp"
#include "config_file/document.hpp"
#include "config_file/reader.hpp"
#include "listening/keys.hpp"
#include "listening/timers.hpp"
#include "tactus_rclpy/messages.hpp"
#include "tactus_rclpy/reader_source.hpp"
#include "tactus_rclpy/timer_source.hpp"

/// A duration is a number of seconds, as in rclpy, where None or a negative one means no limit.
template <>
struct pybind11::detail::type_caster<tactus::Duration> {
  using Seconds = std::chrono::duration<double>;
  PYBIND11_TYPE_CASTER(tactus::Duration, const_name("float"));

  bool load(handle source, bool /*convert*/) {
    constexpr double a_century = 3e9;
    const double seconds = source.is_none() ? -1 : PyFloat_AsDouble(source.ptr());
    if (PyErr_Occurred() != nullptr) throw error_already_set();
    const bool is_limit = seconds >= 0 && seconds < a_century;
    value = is_limit ? std::chrono::ceil<tactus::Duration>(Seconds(seconds)) : tactus::forever;
    return true;
  }
  static handle cast(tactus::Duration duration, return_value_policy /*policy*/, handle /*parent*/) {
    return PyFloat_FromDouble(Seconds(duration).count());
  }
};

namespace tactus_rclpy {
namespace {

using namespace py::literals;
using ExecutorPtr = std::shared_ptr<Executor>;
using InfoPtr = std::shared_ptr<CallbackInfo>;

/// A job whose source is a `Kind`.
template <class Kind>
struct JobOf : Job {
  template <class... More>
  JobOf(const ExecutorPtr& in, const GroupId& group, SourceTraits traits, py::handle owner,
        More&&... more)
      : Job(in, group,
            std::make_shared<Kind>(std::move(traits), owner, *in, std::forward<More>(more)...)) {}

  const std::shared_ptr<Kind> it = std::static_pointer_cast<Kind>(source);
};

/// A Python object has to own a group's identity, since the scheduler holds that weakly.
struct CallbackGroup {
  explicit CallbackGroup(bool exclusive) : id{identity, exclusive} {}

  const std::shared_ptr<const void> identity = std::make_shared<char>();
  const GroupId id;
};

SourceTraits traits_of(const InfoPtr& info, std::size_t depth = 1) {
  SourceTraits traits = describe({}, depth);
  traits.info = info;
  return traits;
}

std::unique_ptr<JobOf<ReaderSource>> make_reader(const ExecutorPtr& executor, py::handle owner,
                                                 const CallbackGroup& group, const InfoPtr& info,
                                                 py::handle handle, py::handle type,
                                                 bool follows_filter) {
  const auto make = [&](const auto* entity, auto qos_of) {
    const rmw_qos_profile_t& qos = *qos_of(entity);
    const std::size_t depth = type.is_none() ? depth_of(qos) : capacity_of(qos, support_of(type));
    return std::make_unique<JobOf<ReaderSource>>(executor, group.id, traits_of(info, depth), owner,
                                                 entity, follows_filter);
  };
  if (info->kind == CallbackKind::subscription) {
    return make(rcl_of<rcl_subscription_t>(handle), rcl_subscription_get_actual_qos);
  }
  if (info->kind == CallbackKind::service) {
    return make(rcl_of<rcl_service_t>(handle), rcl_service_request_subscription_get_actual_qos);
  }
  return make(rcl_of<rcl_client_t>(handle), rcl_client_response_subscription_get_actual_qos);
}

void define_jobs(py::module_& module) {
  py::class_<CallbackGroup>(module, "Group").def(py::init<bool>(), "exclusive"_a);
  py::class_<Job>(module, "Job")
      .def(py::init([](const ExecutorPtr& executor, py::handle owner, const CallbackGroup& group,
                       const InfoPtr& info) {
        auto source = std::make_shared<PythonSource>(traits_of(info), owner, *executor);
        return std::make_unique<Job>(executor, group.id, std::move(source));
      }))
      .def_static("for_tasks",
                  [](const ExecutorPtr& executor, py::handle owner, const CallbackGroup& group,
                     const InfoPtr& info) {
                    SourceTraits traits = traits_of(info, unbounded);
                    traits.between_rounds = true;
                    const auto source = std::make_shared<PythonSource>(traits, owner, *executor);
                    return std::make_unique<Job>(executor, group.id, source);
                  })
      .def_static("internal",
                  [](const ExecutorPtr& executor, py::handle owner, const char* name) {
                    SourceTraits traits = describe_internal(name);
                    traits.serial = traits.coarse_timer = true;
                    const auto source = std::make_shared<PythonSource>(traits, owner, *executor);
                    return std::make_unique<Job>(executor, GroupId{source, false}, source);
                  })
      .def("attach", &Job::attach)
      .def("detach", &Job::detach)
      .def("release", &Job::release)
      .def("release_if_idle", &Job::release_if_idle)
      .def("release_after", &Job::release_after);
  py::class_<JobOf<ReaderSource>, Job>(module, "ReaderJob")
      .def(py::init(&make_reader))
      .def_property_readonly("take", [](const JobOf<ReaderSource>& job) {
        return quick_function([source = job.it](auto arguments) {
          return source->take(arguments.front(), arguments.subspan(1));
        });
      });
  py::class_<JobOf<TimerSource>, Job>(module, "TimerJob")
      .def(py::init([](const ExecutorPtr& executor, py::handle owner, const CallbackGroup& group,
                       const InfoPtr& info, py::handle handle) {
        return std::make_unique<JobOf<TimerSource>>(executor, group.id, traits_of(info), owner,
                                                    *rcl_of<rcl_timer_t>(handle));
      }))
      .def_property_readonly("take", [](const JobOf<TimerSource>& job) {
        return quick_function([source = job.it](auto arguments) -> py::object {
          const std::optional<rcl_timer_call_info_t> call = source->take(arguments.front());
          if (!call) return py::none();
          return py::make_tuple(call->expected_call_time, call->actual_call_time);
        });
      });
  py::class_<JobOf<EventSource>, Job>(module, "EventJob")
      .def(py::init([](const ExecutorPtr& executor, py::handle owner, const CallbackGroup& group,
                       const InfoPtr& info) {
        return std::make_unique<JobOf<EventSource>>(executor, group.id, traits_of(info), owner);
      }))
      .def("listen", [](JobOf<EventSource>& job, py::handle handle) {
        return job.it->listen(*rcl_of<rcl_event_t>(handle));
      });
  py::class_<Hold>(module, "Hold").def(py::init<const Job&>()).def("end", &Hold::end);

  module.def("message_taker", &message_taker);
  module.def("action_in", [](py::handle wait_set) {
    const rcl_wait_set_t& set = *rcl_of<rcl_wait_set_t>(wait_set);
    return action_of(set.size_of_clients != 0 ? rcl_client_get_service_name(set.clients[0])
                                              : rcl_service_get_service_name(set.services[0]));
  });
}

ExecutorPtr make_executor(const std::string& name, std::size_t threads, bool is_fifo,
                          py::handle context, py::object signal_guard) {
  static auto* const names = new std::set<std::string>;  // A preset only points to its name.
  return std::make_shared<Executor>(
      Preset{.threads = std::min(threads, most_threads),
             .order = is_fifo ? orders::fifo : orders::round_robin,
             .one_thread_only = threads == 1 ? names->insert(name).first->c_str() : nullptr,
             .may_use_local_queues = false},  // The GIL is a shared lock anyway.
      context, std::move(signal_guard));
}

void define_executor(py::module_& module) {
  using Mode = Spin::Mode;
  py::enum_<Mode>(module, "Mode")
      .value("ALL_WORKERS", Mode::all_workers)
      .value("CALLER", Mode::caller)
      .value("ONCE", Mode::once)
      .value("ALL", Mode::all);
  module.attr("ANY_NUMBER") = Scheduler::any_number;
  py::class_<Executor, ExecutorPtr>(module, "Executor")
      .def(py::init(&make_executor))
      .def("run", &Executor::run)
      .def("wake", &Executor::wake)
      .def("sleep", &Executor::sleep)
      .def_readwrite("has_callback_outlived_context", &Executor::has_callback_outlived_context)
      .def("end_spin", &Executor::end_spin)
      .def("stop", [](Executor& it) { it.scheduler.stop(); })
      .def("cancel", [](Executor& it) { it.cancel(); })
      .def("close", &Executor::close)
      .def("is_open", &Executor::is_open)
      .def("is_spinning", [](Executor& it) { return it.is_spinning(); })
      .def("is_calling", [](Executor& it) { return it.scheduler.is_calling(); })
      .def("has_context", &Executor::has_context)
      .def("await_shutdown", &Executor::await_shutdown)
      .def("allow_starts", &Executor::allow_starts)
      .def("has_started_or_will", [](Executor& it) { return it.scheduler.has_started_or_will(); })
      .def("running", &PythonSource::running_in)
      .def("poll_with", [](Executor& it, Job& job) { it.poller()->connect(job.source->sink); })
      .def("poll_entities", [](Executor& it) { it.poller()->run(); })
      .def("poll", &Executor::poll)
      .def("start_wait",
           [](Executor& it, py::handle set, Job& job) { it.start_wait(set, job.source->sink); })
      .def("stop_wait", &Executor::stop_wait)
      .def("keep_misses", [](Executor& it, Job& job) { it.keep_misses(job.source->sink); })
      .def("take_misses", &Executor::take_misses)
      .def("load_schedule",
           [](Executor& it, const std::filesystem::path& path) {
             it.set_schedule(load_schedule(path));
           })
      .def("parse_schedule",
           [](Executor& it, const std::string& text) {
             it.set_schedule(read_schedule(parse_document(text, "the schedule"), true));
           })
      .def(
          "write_schedule_template",
          [](Executor& it, const std::filesystem::path& path) { it.write_schedule_template(path); })
      .def("enable_statistics", [](Executor& it) { it.enable_statistics(); })
      .def("statistics", [](Executor& it) { return it.statistics(); });
}

void define_statistics(py::module_& module) {
  py::enum_<CallbackKind>(module, "CallbackKind")
      .value("TIMER", CallbackKind::timer)
      .value("SUBSCRIPTION", CallbackKind::subscription)
      .value("SERVICE", CallbackKind::service)
      .value("CLIENT", CallbackKind::client)
      .value("WAITABLE", CallbackKind::waitable)
      .value("TASK", CallbackKind::task);
  py::class_<CallbackInfo, InfoPtr>(module, "CallbackInfo")
      .def(py::init([](CallbackKind kind, std::string node, std::string name, std::int64_t period) {
             return CallbackInfo{kind, std::move(node), std::move(name), Duration(period)};
           }),
           "kind"_a, "node"_a, "name"_a, "period_ns"_a = 0)
      .def_readonly("kind", &CallbackInfo::kind)
      .def_readonly("node", &CallbackInfo::node)
      .def_readonly("name", &CallbackInfo::name)
      .def_readonly("period", &CallbackInfo::period)
      .def("__str__", [](const CallbackInfo& it) { return to_string(it); });
  py::class_<Distribution>(module, "Distribution")
      .def_readonly("mean", &Distribution::mean)
      .def_readonly("p50", &Distribution::p50)
      .def_readonly("p95", &Distribution::p95)
      .def_readonly("p99", &Distribution::p99)
      .def_readonly("worst", &Distribution::worst);
  py::class_<CallbackStatistics>(module, "CallbackStatistics")
      .def_readonly("callback", &CallbackStatistics::callback)
      .def_readonly("pool", &CallbackStatistics::pool)
      .def_readonly("calls", &CallbackStatistics::calls)
      .def_readonly("waiting", &CallbackStatistics::waiting)
      .def_readonly("running", &CallbackStatistics::running)
      .def_readonly("overwritten", &CallbackStatistics::overwritten)
      .def_readonly("skipped_periods", &CallbackStatistics::skipped_periods)
      .def_readonly("deadline_misses", &CallbackStatistics::deadline_misses);
  py::class_<ChainStatistics>(module, "ChainStatistics")
      .def_readonly("name", &ChainStatistics::name)
      .def_readonly("passes", &ChainStatistics::passes)
      .def_readonly("latency", &ChainStatistics::latency)
      .def_readonly("deadline_misses", &ChainStatistics::deadline_misses);
  py::class_<PoolStatistics>(module, "PoolStatistics")
      .def_readonly("name", &PoolStatistics::name)
      .def_readonly("threads", &PoolStatistics::threads)
      .def_readonly("calls", &PoolStatistics::calls)
      .def_readonly("utilisation", &PoolStatistics::utilisation);
  py::class_<Statistics>(module, "Statistics")
      .def_readonly("elapsed", &Statistics::elapsed)
      .def_readonly("callbacks", &Statistics::callbacks)
      .def_readonly("chains", &Statistics::chains)
      .def_readonly("pools", &Statistics::pools)
      .def("__str__", [](const Statistics& it) { return to_string(it); });
  py::class_<DeadlineMiss>(module, "DeadlineMiss")
      .def_readonly("callback", &DeadlineMiss::callback)
      .def_readonly("chain", &DeadlineMiss::chain)
      .def_readonly("deadline", &DeadlineMiss::deadline)
      .def_readonly("taken", &DeadlineMiss::taken)
      .def_readonly("unreported", &DeadlineMiss::unreported);
}

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const RclError& error) {
    error.raise();
  } catch (const FileError& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::system_error& error) {
    PyErr_SetObject(PyExc_OSError, py::make_tuple(error.code().value(), error.what()).ptr());
  }
}

}  // namespace
}  // namespace tactus_rclpy

PYBIND11_MODULE(_binding, module) {
  using namespace tactus_rclpy;
  py::register_local_exception_translator(translate);
  define_statistics(module);
  define_executor(module);
  define_jobs(module);
  module.def(
      "start_trace",
      [](const std::filesystem::path& path, std::size_t capacity) { start_trace(path, capacity); },
      "path"_a, "capacity"_a = default_trace_capacity);
  module.def("stop_trace", &stop_trace);
  ReaderSource::observe_takes();
}
