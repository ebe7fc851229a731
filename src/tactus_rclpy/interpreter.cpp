#include "tactus_rclpy/interpreter.hpp"

#include <unistd.h>

void tactus::detail::listening::throw_rcl_error(rcl_ret_t /*result*/, const char* what) {
  const std::string text = std::string(what) + ": " + rcl_get_error_string().str;
  rcl_reset_error();
  throw tactus_rclpy::RclError(text);
}

namespace tactus_rclpy {
namespace {

[[noreturn]] void sleep_until_exit() {
  for (;;) pause();
}

// When the interpreter is ending, it calls `pthread_exit` on any other thread that wants the GIL.
// To unwind through the scheduler would abort the process, so such a thread stops here instead.
template <class Step>
auto surviving_exit(Step step) {
  struct Guard {
    ~Guard() {
      if (!has_returned) sleep_until_exit();
    }
    bool has_returned = false;
  } guard;
  const auto result = step();
  guard.has_returned = true;
  return result;
}

void take_gil(PyThreadState* state) {
  surviving_exit([state] {
    PyEval_RestoreThread(state);
    return state;
  });
}

py::object result_of(PyObject* result) {
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

/// Makes one of the scheduler's threads a Python thread until it ends, so that it keeps its
/// `threading.local` values from one callback to the next.
class AdoptedThread {
public:
  AdoptedThread() {
    surviving_exit(PyGILState_Ensure);
    try {
      static const py::handle adopt = name_of("adopt_this_thread");
      call_method(adopt, {py::module_::import("tactus_rclpy._threads").ptr()});
    } catch (py::error_already_set& error) {
      error.discard_as_unraisable("a thread of Tactus");
    }
    state = PyEval_SaveThread();
  }
  ~AdoptedThread() {
    if (Py_IsInitialized() == 0) return;
    take_gil(state);
    PyGILState_Release(PyGILState_UNLOCKED);
  }
  AdoptedThread(const AdoptedThread&) = delete;

  PyThreadState* state;
};

PyObject* call_quick_function(PyObject* capsule, PyObject* const* arguments, Py_ssize_t count) {
  try {
    const auto& function = *static_cast<QuickFunction*>(PyCapsule_GetPointer(capsule, nullptr));
    return function({arguments, static_cast<std::size_t>(count)}).release().ptr();
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const RclError& error) {
    error.raise();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
  return nullptr;
}

}  // namespace

void RclError::raise() const {
  const py::module_ singleton = py::module_::import("rclpy.impl.implementation_singleton");
  PyErr_SetString(singleton.attr("rclpy_implementation").attr("RCLError").ptr(), what());
}

WithGil::WithGil() {
  if (Py_IsInitialized() == 0) sleep_until_exit();
  PyThreadState* state = PyGILState_GetThisThreadState();
  if (state == nullptr) {
    thread_local const AdoptedThread adopted;
    state = adopted.state;
  }
  take_gil(state);
}

WithoutGil::~WithoutGil() { take_gil(state_); }

py::object quick_function(QuickFunction function) {
  static PyMethodDef definition{
      "take", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(call_quick_function)),
      METH_FASTCALL, nullptr};
  const py::capsule capsule(new QuickFunction(std::move(function)),
                            [](void* it) { delete static_cast<QuickFunction*>(it); });
  return result_of(PyCFunction_New(&definition, capsule.ptr()));
}

py::object call(py::handle function, PyObject* const* arguments, std::size_t count) {
  return result_of(surviving_exit(
      [&] { return PyObject_Vectorcall(function.ptr(), arguments, count, nullptr); }));
}

py::object call_method(py::handle name, std::initializer_list<PyObject*> arguments) {
  return result_of(surviving_exit([&] {
    return PyObject_VectorcallMethod(name.ptr(), arguments.begin(), arguments.size(), nullptr);
  }));
}

}  // namespace tactus_rclpy
