#include "tactus_rclpy/messages.hpp"

namespace tactus_rclpy {
namespace {

// rosidl_generator_py leaves each message type's C parts in its metaclass.
template <class T>
T* attribute_of(py::handle type, const char* name) {
  const py::capsule capsule = type.attr("__class__").attr(name);
  return reinterpret_cast<T*>(capsule.get_pointer());
}

}  // namespace

const rosidl_message_type_support_t& support_of(py::handle type) {
  return *attribute_of<const rosidl_message_type_support_t>(type, "_TYPE_SUPPORT");
}

py::object message_taker(py::handle type) {
  const auto create = attribute_of<void*()>(type, "_CREATE_ROS_MESSAGE");
  const auto destroy = attribute_of<void(void*)>(type, "_DESTROY_ROS_MESSAGE");
  const auto convert = attribute_of<PyObject*(void*)>(type, "_CONVERT_TO_PY");
  return quick_function([=](std::span<PyObject* const> arguments) -> py::object {
    const auto* subscription = rcl_of<rcl_subscription_t>(arguments.front());
    if (subscription == nullptr) return py::none();
    const std::unique_ptr<void, void (*)(void*)> message(create(), destroy);
    if (message == nullptr) throw std::bad_alloc();
    rmw_message_info_t info;
    const rcl_ret_t result = rcl_take(subscription, message.get(), &info, nullptr);
    if (result == RCL_RET_SUBSCRIPTION_TAKE_FAILED) return py::none();
    check(result, "cannot take a message");
    PyObject* const converted = convert(message.get());
    if (converted == nullptr) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(converted);
  });
}

}  // namespace tactus_rclpy
