#include "native_ros/type_support.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>

#include "native/topics/topic.hpp"

namespace tactus::ros::detail {
namespace {

using tactus::detail::MessageType;

/// Of "std_msgs::msg::Bool_<std::allocator<void> >", with the ending "_": "std_msgs::msg::Bool".
/// Empty for a name of another shape.
std::string interface_of(const MessageType& type, const std::string& ending) {
  std::string name = tactus::detail::name_of(*type.id);
  std::erase(name, ' ');
  const std::string tail = ending + "<std::allocator<void>>";
  if (!name.ends_with(tail)) return {};
  name.resize(name.size() - tail.size());
  return std::ranges::count(name, ':') == 4 ? name : "";
}

const void* load(const std::string& interface, const char* kind) {
  if (interface.empty()) return nullptr;
  const std::string file =
      fmt::format("lib{}__rosidl_typesupport_cpp.so", interface.substr(0, interface.find(':')));
  std::string symbol =
      fmt::format("rosidl_typesupport_cpp__get_{}_type_support_handle__{}", kind, interface);
  std::ranges::replace(symbol, ':', '_');
  void* library = dlopen(file.c_str(), RTLD_LAZY);  // Never closed: the middleware points into it.
  void* getter = library != nullptr ? dlsym(library, symbol.c_str()) : nullptr;
  if (getter == nullptr) {
    throw std::runtime_error(fmt::format(
        "cannot load the type support of {}; source its workspace ({})", interface, dlerror()));
  }
  return reinterpret_cast<const void* (*)()>(getter)();
}

}  // namespace

const rosidl_message_type_support_t* support_of(const MessageType& type) {
  return static_cast<const rosidl_message_type_support_t*>(
      load(interface_of(type, "_"), "message"));
}

const rosidl_service_type_support_t* support_of(const tactus::detail::ServiceType& type) {
  const std::string interface = interface_of(type.request, "_Request_");
  if (interface != tactus::detail::name_of(*type.id)) return nullptr;
  return static_cast<const rosidl_service_type_support_t*>(load(interface, "service"));
}

std::shared_ptr<void> make_object(const MessageType& type) {
  void* object = operator new(type.size);
  type.construct(object);
  return {object, type.destroy_and_free};
}

}  // namespace tactus::ros::detail
