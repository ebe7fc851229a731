#pragma once

// What the preloaded library shares with the libraries that it calls. It includes nothing of ROS.

#include <array>
#include <cstddef>

// The functions of rclcpp that the preloaded library stands in for: X(name, result, symbol). The
// result is `Word` if it is void or fits a register, and `InMemory` otherwise.
// clang-format off
#define TACTUS_NANOSECONDS "NSt6chrono8durationIlSt5ratioILl1ELl1000000000EEEE"
#ifdef TACTUS_RCLCPP_TAKES_REFERENCES
#define TACTUS_PASSED "RK"
#else
#define TACTUS_PASSED ""
#endif
#define TACTUS_NODE "INS_15node_interfaces17NodeBaseInterfaceEE"
#define TACTUS_GROUP "St10shared_ptrINS_13CallbackGroupEE"
#define TACTUS_STATIC "_ZN6rclcpp9executors28StaticSingleThreadedExecutor"
#define TACTUS_EVENTS(constructor) "_ZN6rclcpp12experimental9executors14EventsExecutor" constructor \
  "ESt10unique_ptrINS1_11EventsQueueESt14default_deleteIS4_EEbRKNS_15ExecutorOptionsE"
#define TACTUS_NEW_EVENTS(constructor) "_ZN6rclcpp12experimental9executors14EventsExecutor" \
  constructor "ERKNS_15ExecutorOptionsESt10unique_ptrINS1_11EventsQueueESt14default_deleteIS7_EEb"
#define TACTUS_CBG(constructor) "_ZN6rclcpp9executors17EventsCBGExecutor" constructor \
  "ERKNS_15ExecutorOptionsEm" TACTUS_NANOSECONDS
#define TACTUS_RCLCPP_FUNCTIONS(X) \
  X(init, Word, "_ZN6rclcpp4initEiPKPKcRKNS_11InitOptionsENS_20SignalHandlerOptionsE") \
  X(add_node, Word, "_ZN6rclcpp8Executor8add_nodeE" TACTUS_PASSED "St10shared_ptr" TACTUS_NODE "b") \
  X(remove_node, Word, \
    "_ZN6rclcpp8Executor11remove_nodeE" TACTUS_PASSED "St10shared_ptr" TACTUS_NODE "b") \
  X(add_group, Word, "_ZN6rclcpp8Executor18add_callback_groupE" TACTUS_PASSED TACTUS_GROUP \
    TACTUS_PASSED "S1_" TACTUS_NODE "b") \
  X(remove_group, Word, \
    "_ZN6rclcpp8Executor21remove_callback_groupE" TACTUS_PASSED TACTUS_GROUP "b") \
  X(all_groups, InMemory, "_ZN6rclcpp8Executor23get_all_callback_groupsEv") \
  X(manual_groups, InMemory, "_ZN6rclcpp8Executor34get_manually_added_callback_groupsEv") \
  X(automatic_groups, InMemory, \
    "_ZN6rclcpp8Executor50get_automatically_added_callback_groups_from_nodesEv") \
  X(single_spin, Word, "_ZN6rclcpp9executors22SingleThreadedExecutor4spinEv") \
  X(multi_spin, Word, "_ZN6rclcpp9executors21MultiThreadedExecutor4spinEv") \
  X(static_spin, Word, TACTUS_STATIC "4spinEv") \
  X(spin_some, Word, "_ZN6rclcpp8Executor14spin_some_implE" TACTUS_NANOSECONDS "b") \
  X(static_spin_some, Word, TACTUS_STATIC "14spin_some_implE" TACTUS_NANOSECONDS "b") \
  X(spin_once, Word, "_ZN6rclcpp8Executor14spin_once_implE" TACTUS_NANOSECONDS) \
  X(static_spin_once, Word, TACTUS_STATIC "14spin_once_implE" TACTUS_NANOSECONDS) \
  X(collect_entities, Word, "_ZN6rclcpp8Executor16collect_entitiesEv") \
  X(make_events, Word, TACTUS_EVENTS("C1")) \
  X(make_events_base, Word, TACTUS_EVENTS("C2")) \
  X(make_new_events, Word, TACTUS_NEW_EVENTS("C1")) \
  X(make_new_events_base, Word, TACTUS_NEW_EVENTS("C2")) \
  X(make_cbg, Word, TACTUS_CBG("C1")) \
  X(make_cbg_base, Word, TACTUS_CBG("C2"))
// clang-format on

namespace tactus::preload {

enum Function : unsigned char {
#define TACTUS_NAME(name, result, symbol) name,
  TACTUS_RCLCPP_FUNCTIONS(TACTUS_NAME)
#undef TACTUS_NAME
      function_count
};

inline constexpr std::array symbols{
#define TACTUS_SYMBOL(name, result, symbol) symbol,
    TACTUS_RCLCPP_FUNCTIONS(TACTUS_SYMBOL)
#undef TACTUS_SYMBOL
};

/// An address for each Function; null for one that this rclcpp lacks.
using Functions = std::array<void*, function_count>;

/// One of rcl's three functions that publish, and a function that calls it in the caller's place.
using Publish = int (*)(const void* publisher, const void* message, void* allocation);
using PublishWrapper = int (*)(Publish publish, const void* publisher, const void* message,
                               void* allocation);
/// Is given the rmw_message_info_t of a message that has just been taken.
using TakeObserver = void (*)(const void* info);

}  // namespace tactus::preload

extern "C" {
/// In libtactus_takeover.so. Given rclcpp's own `functions`, it puts its replacements in their
/// place and returns null. Or it changes nothing, and returns the reason.
const char* tactus_take_over(tactus::preload::Functions* functions);
/// In the preloaded library. From now on, every message goes through `wrapper`.
void tactus_wrap_publish(tactus::preload::PublishWrapper wrapper);
/// Likewise. rclpy does not show a message's publisher, so the Python module learns it here.
void tactus_observe_takes(tactus::preload::TakeObserver observer);
}
