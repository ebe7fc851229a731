#pragma once

// The way back to rclcpp's own code.

#include <rclcpp/executor.hpp>
#include <rclcpp/experimental/executors/events_executor/events_queue.hpp>
#include <rclcpp/utilities.hpp>
#include <string>
#include <tactus_rclcpp/executors.hpp>

#include "tactus_rclcpp/common.hpp"

namespace tactus_rclcpp::detail {

/// Each function of `preload/functions.hpp`, with its type. A member function takes its object
/// first.
struct ExecutorFunctions {
  using Stock = rclcpp::Executor;
  using Node = Passed<NodeBase>;
  using Group = Passed<rclcpp::CallbackGroup>;
  using Groups = std::vector<WeakGroup>;
  using Queue = rclcpp::experimental::executors::EventsQueue::UniquePtr;
  using Options = rclcpp::ExecutorOptions;

  void (*init)(int, const char* const*, const rclcpp::InitOptions&, rclcpp::SignalHandlerOptions);
  void (*add_node)(Stock&, Node, bool notify);
  void (*remove_node)(Stock&, Node, bool notify);
  void (*add_group)(Stock&, Group, Node, bool notify);
  void (*remove_group)(Stock&, Group, bool notify);
  Groups (*all_groups)(Stock&);
  Groups (*manual_groups)(Stock&);
  Groups (*automatic_groups)(Stock&);
  void (*single_spin)(Stock&);
  void (*multi_spin)(Stock&);
  void (*static_spin)(Stock&);
  void (*spin_some)(Stock&, Duration max_duration, bool exhaustive);
  void (*static_spin_some)(Stock&, Duration max_duration, bool exhaustive);
  void (*spin_once)(Stock&, Duration timeout);
  void (*static_spin_once)(Stock&, Duration timeout);
  void (*collect_entities)(Stock&);
  void (*make_events)(void* object, Queue, bool has_timer_thread, const Options&);
  void (*make_events_base)(void* object, Queue, bool has_timer_thread, const Options&);
  void (*make_new_events)(void* object, const Options&, Queue, bool has_timer_thread);
  void (*make_new_events_base)(void* object, const Options&, Queue, bool has_timer_thread);
  void (*make_cbg)(void* object, const Options&, std::size_t threads, Duration timeout);
  void (*make_cbg_base)(void* object, const Options&, std::size_t threads, Duration timeout);
};

/// rclcpp's own. A plain call of one of them would come back to its replacement.
extern ExecutorFunctions original;

/// Says, once for each class, that its executors stay on rclcpp's own code.
void leave_to_rclcpp(const std::string& its_class, const std::string& reason);
void leave_to_rclcpp(const rclcpp::Executor& executor, const std::string& reason);

}  // namespace tactus_rclcpp::detail
