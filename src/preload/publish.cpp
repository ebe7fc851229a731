// Defines rcl's functions that publish, so that a trace can tell which call sent a message.

#include <atomic>

#include "preload/functions.hpp"
#include "preload/original.hpp"

namespace {

using namespace tactus::preload;

constexpr int rcl_error = 1;
constinit std::atomic<PublishWrapper> current_wrapper{nullptr};

/// One of rcl's functions, which is looked up at its first call.
struct Original {
  int operator()(const void* publisher, const void* message, void* allocation) {
    Publish publish = address.load(std::memory_order_acquire);
    if (publish == nullptr) address = publish = reinterpret_cast<Publish>(original_of(symbol));
    if (publish == nullptr) return rcl_error;
    const PublishWrapper wrapper = current_wrapper.load(std::memory_order_acquire);
    return wrapper != nullptr ? wrapper(publish, publisher, message, allocation)
                              : publish(publisher, message, allocation);
  }

  const char* symbol;
  std::atomic<Publish> address{nullptr};
};

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void tactus_wrap_publish(PublishWrapper wrapper) { current_wrapper = wrapper; }

int rcl_publish(const void* publisher, const void* message, void* allocation) {
  static constinit Original original{"rcl_publish"};
  return original(publisher, message, allocation);
}

int rcl_publish_serialized_message(const void* publisher, const void* message, void* allocation) {
  static constinit Original original{"rcl_publish_serialized_message"};
  return original(publisher, message, allocation);
}

int rcl_publish_loaned_message(const void* publisher, const void* message, void* allocation) {
  static constinit Original original{"rcl_publish_loaned_message"};
  return original(publisher, message, allocation);
}
}
#pragma GCC visibility pop
