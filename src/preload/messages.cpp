// Defines rcl's functions that publish and take, so that a trace can tell which call sent a message
// and which took it.

#include <atomic>

#include "preload/functions.hpp"
#include "preload/original.hpp"

namespace {

using namespace tactus::preload;
using Take = int (*)(const void* subscription, void* message, void* info, void* allocation);

constexpr int rcl_ok = 0;
constexpr int rcl_error = 1;
constinit std::atomic<PublishWrapper> current_wrapper{nullptr};
constinit std::atomic<TakeObserver> current_observer{nullptr};

/// One of rcl's functions, which is looked up at its first call.
template <class Function>
struct Original {
  Function find() {
    Function function = address.load(std::memory_order_acquire);
    if (function == nullptr) address = function = reinterpret_cast<Function>(original_of(symbol));
    return function;
  }

  const char* symbol;
  std::atomic<Function> address{nullptr};
};

int publish_with(Publish publish, const void* publisher, const void* message, void* allocation) {
  if (publish == nullptr) return rcl_error;
  const PublishWrapper wrapper = current_wrapper.load(std::memory_order_acquire);
  return wrapper != nullptr ? wrapper(publish, publisher, message, allocation)
                            : publish(publisher, message, allocation);
}

int take_with(Take take, const void* subscription, void* message, void* info, void* allocation) {
  if (take == nullptr) return rcl_error;
  const int result = take(subscription, message, info, allocation);
  const TakeObserver observer = current_observer.load(std::memory_order_acquire);
  if (observer != nullptr && result == rcl_ok && info != nullptr) observer(info);
  return result;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void tactus_wrap_publish(PublishWrapper wrapper) { current_wrapper = wrapper; }
void tactus_observe_takes(TakeObserver observer) { current_observer = observer; }

int rcl_publish(const void* publisher, const void* message, void* allocation) {
  static constinit Original<Publish> original{"rcl_publish"};
  return publish_with(original.find(), publisher, message, allocation);
}

int rcl_publish_serialized_message(const void* publisher, const void* message, void* allocation) {
  static constinit Original<Publish> original{"rcl_publish_serialized_message"};
  return publish_with(original.find(), publisher, message, allocation);
}

int rcl_publish_loaned_message(const void* publisher, const void* message, void* allocation) {
  static constinit Original<Publish> original{"rcl_publish_loaned_message"};
  return publish_with(original.find(), publisher, message, allocation);
}

int rcl_take(const void* subscription, void* message, void* info, void* allocation) {
  static constinit Original<Take> original{"rcl_take"};
  return take_with(original.find(), subscription, message, info, allocation);
}

int rcl_take_serialized_message(const void* subscription, void* message, void* info,
                                void* allocation) {
  static constinit Original<Take> original{"rcl_take_serialized_message"};
  return take_with(original.find(), subscription, message, info, allocation);
}
}
#pragma GCC visibility pop
