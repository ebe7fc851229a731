#pragma once

#include <cstddef>
#include <new>
#include <tactus/detail/message.hpp>
#include <type_traits>
#include <typeinfo>

namespace tactus::detail {

/// What the library has to know of a type, so that only thin templates live in headers.
struct MessageType {
  const std::type_info* id;
  std::size_t size;
  std::size_t alignment;
  void (*construct)(void* at);  ///< Null if the type has no default constructor.
  void (*destroy)(void* at);
  void (*destroy_and_free)(void* object);
};

template <class T>
MessageType message_type() {
  static_assert(std::is_same_v<T, std::decay_t<T>>, "name a message's plain type");
  MessageType type{&typeid(T),
                   sizeof(T),
                   alignof(T),
                   nullptr,
                   [](void* at) { static_cast<T*>(at)->~T(); },
                   [](void* object) { delete static_cast<T*>(object); }};
  if constexpr (std::is_default_constructible_v<T>) type.construct = [](void* at) { new (at) T(); };
  return type;
}

/// Pooled room for one message.
struct Slot {
  void* storage;
  bool holds_object = false;
  bool keeps_object = false;  ///< Beyond this use, so that its buffers serve the next.
  void* adopted = nullptr;    ///< The message, if it came in a unique pointer.
};

/// The slot of a pooled message to which there is no other reference; else null.
Slot* sole_slot(const Message& message) noexcept;

}  // namespace tactus::detail
