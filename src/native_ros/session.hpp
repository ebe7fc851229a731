#pragma once

#include <rcl/node.h>

#include <memory>
#include <string>
#include <string_view>

#include "native/bridge.hpp"
#include "native_ros/io_thread.hpp"

namespace tactus::ros::detail {

using namespace tactus::detail;

/// Throws with rcl's reason: std::invalid_argument for a bad name or argument, else runtime_error.
void check(rcl_ret_t result, std::string_view what);
/// Warns with rcl's reason, if it has not.
bool succeeded(rcl_ret_t result, std::string_view what);

/// One ROS context, with what its native nodes share. Any thread may call.
class Session {
public:
  explicit Session(std::shared_ptr<rcl_context_t> its_context) : context(std::move(its_context)) {}

  /// How many nodes are on the graph, in all sessions.
  static std::size_t users() noexcept;
  [[nodiscard]] bool is_open() const noexcept { return rcl_context_is_valid(context.get()); }

  const std::shared_ptr<rcl_context_t> context;
  /// Held while a node or an endpoint is made or ended, which rcl allows one thread at a time.
  std::mutex making;
  IoThread io_thread;
};

/// An rcl node. Its endpoints keep it alive.
class NodeHandle {
public:
  NodeHandle(std::shared_ptr<Session> its_session, const std::string& name,
             const std::string& name_space);
  ~NodeHandle();
  NodeHandle(const NodeHandle&) = delete;

  [[nodiscard]] std::string resolve(const std::string& name, bool is_service) const;
  /// For messages: "node '/a': the `kind` of '/b'".
  [[nodiscard]] std::string describe(const char* kind, const std::string& name) const;

  const std::shared_ptr<Session> session;
  rcl_node_t rcl = rcl_get_zero_initialized_node();
};

using NodePtr = std::shared_ptr<NodeHandle>;

/// An rcl publisher, subscription, service or client. Callbacks of the middleware end only with
/// it, since clearing one under traffic can crash Fast DDS: so declare it after all that they use.
template <class Handle, rcl_ret_t (*end)(Handle*, rcl_node_t*)>
class Endpoint {
public:
  template <class Init, class Support, class Options>
  Endpoint(NodePtr its_node, std::string its_title, Init init, const Support* type,
           const std::string& name, const Options& options)
      : node(std::move(its_node)), title(std::move(its_title)) {
    const std::lock_guard guard(node->session->making);
    check(init(&rcl, &node->rcl, type, name.c_str(), &options), title);
  }
  ~Endpoint() {
    const std::lock_guard guard(node->session->making);
    succeeded(end(&rcl, &node->rcl), title);
  }
  Endpoint(const Endpoint&) = delete;

  /// Has the middleware call `on_ready`, which must outlive this.
  template <class Set>
  void listen(Set set, const ReadyCallback& on_ready) {
    // What arrives within the first call can be missed, until the second finds it.
    for (int i = 0; i < 2; ++i) check(set(&rcl, forward, &on_ready), title);
  }

  const NodePtr node;
  const std::string title;
  Handle rcl{};

private:
  static void forward(const void* on_ready, std::size_t count) {
    (*static_cast<const ReadyCallback*>(on_ready))(count);
  }
};

rmw_qos_profile_t profile_of(const QoS& qos);
/// Deeper than the stock one, which would lose the eleventh call of a burst.
rmw_qos_profile_t service_profile();

}  // namespace tactus::ros::detail
