#pragma once

// Calling Python from the scheduler's threads.
//
// The GIL comes before every lock of ours, and no Python code runs under any of those. So a thread
// may call the scheduler while it holds the GIL, and the middleware's threads never need it.

#include <pybind11/pybind11.h>

#include <functional>
#include <initializer_list>
#include <span>

#include "listening/rcl.hpp"

namespace tactus_rclpy {

namespace py = pybind11;
using namespace tactus;
using namespace tactus::detail;
using namespace tactus::detail::listening;

/// An error of rcl, which any thread may throw.
struct RclError : std::runtime_error {
  using std::runtime_error::runtime_error;
  /// Sets Python's error to rclpy's RCLError. Needs the GIL.
  void raise() const;
};

/// Holds the GIL for the length of a scope, on a thread that does not have it.
class WithGil {
public:
  WithGil();
  ~WithGil() { PyEval_SaveThread(); }
  WithGil(const WithGil&) = delete;
};

/// Lets the GIL go for the length of a scope.
class WithoutGil {
public:
  WithoutGil() = default;
  ~WithoutGil();
  WithoutGil(const WithoutGil&) = delete;

private:
  PyThreadState* const state_ = PyEval_SaveThread();
};

/// Both throw py::error_already_set. The first of a method's arguments is its object.
py::object call(py::handle function, PyObject* const* arguments = nullptr, std::size_t count = 0);
py::object call_method(py::handle name, std::initializer_list<PyObject*> arguments);

/// A Python function for the path of every event. pybind11's own cost a third of a microsecond.
using QuickFunction = std::function<py::object(std::span<PyObject* const> arguments)>;
py::object quick_function(QuickFunction function);

/// A name that lasts as long as the interpreter.
inline py::handle name_of(const char* text) { return PyUnicode_InternFromString(text); }

/// The rcl object of one of rclpy's handles, or null if it has been destroyed. rclpy destroys under
/// the GIL, so the result is valid until Python code next runs, or while the handle is entered.
template <class T>
T* rcl_of(py::handle handle) {
  static const py::handle pointer = name_of("pointer");
  return static_cast<T*>(PyLong_AsVoidPtr(py::getattr(handle, pointer).ptr()));
}

}  // namespace tactus_rclpy
