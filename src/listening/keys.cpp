#include "listening/keys.hpp"

#include <rosidl_typesupport_introspection_c/message_introspection.h>

#include <rosidl_typesupport_introspection_cpp/message_introspection.hpp>

namespace tactus::detail::listening {
namespace {

template <class Members>
bool has_keys([[maybe_unused]] const rosidl_message_type_support_t& type,
              [[maybe_unused]] const char* introspection) {
  if constexpr (requires(Members members) { members.has_any_key_member_; }) {
    const rosidl_message_type_support_t* found = type.func(&type, introspection);
    if (found != nullptr) return static_cast<const Members*>(found->data)->has_any_key_member_;
    rcl_reset_error();
  }
  return false;
}

}  // namespace

std::size_t capacity_of(const rmw_qos_profile_t& qos, const rosidl_message_type_support_t& type) {
  const bool is_keyed = std::string_view(type.typesupport_identifier).ends_with("_c")
                            ? has_keys<rosidl_typesupport_introspection_c__MessageMembers>(
                                  type, "rosidl_typesupport_introspection_c")
                            : has_keys<rosidl_typesupport_introspection_cpp::MessageMembers>(
                                  type, "rosidl_typesupport_introspection_cpp");
  return is_keyed ? unbounded : depth_of(qos);
}

}  // namespace tactus::detail::listening
