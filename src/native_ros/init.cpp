#include <fmt/format.h>
#include <rcl/arguments.h>
#include <rcl/init.h>

#include <span>
#include <tactus/ros.hpp>
#include <thread>

#include "native/context.hpp"
#include "native_ros/join.hpp"
#include "native_ros/node.hpp"

namespace tactus::ros {
namespace detail {
namespace {

struct Current {
  ~Current() { tactus::detail::install(nullptr); }

  os::Mutex mutex;
  std::shared_ptr<Session> session;
};

Current& current() {
  static Current instance;
  return instance;
}

std::unique_ptr<NodeLink> link_node(const std::string& name, const std::string& name_space) {
  const os::Guard guard(current().mutex);
  if (!current().session->is_open()) return nullptr;
  return std::make_unique<GraphNode>(current().session, name, name_space);
}

/// The arguments at the places that `count` and `places` give.
std::vector<const char*> select(const rcl_arguments_t& parsed, const char* const* argv,
                                decltype(rcl_arguments_get_count_unparsed) count,
                                decltype(rcl_arguments_get_unparsed) places) {
  const int size = count(&parsed);
  if (size <= 0) return {};
  int* found = nullptr;
  check(places(&parsed, rcl_get_default_allocator(), &found), "cannot read the ROS arguments");
  const std::unique_ptr<int, void (*)(void*)> owner(found, std::free);
  std::vector<const char*> selected;
  for (const int place : std::span(found, size)) selected.push_back(argv[place]);
  return selected;
}

void end_context(rcl_context_t* context) {
  if (rcl_context_is_valid(context)) succeeded(rcl_shutdown(context), "cannot shut ROS down");
  succeeded(rcl_context_fini(context), "cannot shut ROS down");
  delete context;
}

// At exit the calling thread's thread-local variables are gone, and Zenoh aborts without them.
void end_context_on_a_new_thread(rcl_context_t* context) {
  try {
    std::thread(end_context, context).join();
  } catch (const std::system_error&) {
    end_context(context);
  }
}

std::shared_ptr<rcl_context_t> start_context(int argc, const char* const* argv) {
  rcl_init_options_t options = rcl_get_zero_initialized_init_options();
  check(rcl_init_options_init(&options, rcl_get_default_allocator()), "cannot start ROS");
  const std::unique_ptr<rcl_init_options_t, rcl_ret_t (*)(rcl_init_options_t*)> owner(
      &options, rcl_init_options_fini);
  auto context = std::make_unique<rcl_context_t>(rcl_get_zero_initialized_context());
  check(rcl_init(argc, argc != 0 ? argv : nullptr, &options, context.get()), "cannot start ROS");
  return {context.release(), end_context_on_a_new_thread};
}

}  // namespace

void refuse_second_session() {
  if (Session::users() > 0) {
    throw std::logic_error("ROS cannot be started again while native nodes or their parts use it");
  }
}

void join(std::shared_ptr<rcl_context_t> context, const char* const* argv, bool catch_signals) {
  const auto rest = select(context->global_arguments, argv, rcl_arguments_get_count_unparsed,
                           rcl_arguments_get_unparsed);
  {
    const os::Guard guard(current().mutex);
    current().session = std::make_shared<Session>(std::move(context));
  }
  tactus::detail::install(link_node);
  const auto start = catch_signals ? tactus::init : tactus::detail::init_without_signals;
  start(static_cast<int>(rest.size()), rest.data());
}

}  // namespace detail

void init(int argc, const char* const* argv) {
  detail::refuse_second_session();
  auto context = detail::start_context(argv != nullptr ? argc : 0, argv);
  const auto unknown =
      detail::select(context->global_arguments, argv, rcl_arguments_get_count_unparsed_ros,
                     rcl_arguments_get_unparsed_ros);
  if (!unknown.empty()) {
    throw std::invalid_argument(
        fmt::format("'{}' is no ROS argument; '--' ends those", unknown[0]));
  }
  detail::join(std::move(context), argv, true);
}

}  // namespace tactus::ros
