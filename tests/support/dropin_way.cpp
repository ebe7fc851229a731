#include <rclcpp/version.h>

#include <rclcpp/node.hpp>
#include <std_msgs/msg/int32.hpp>
#include <tactus_rclcpp/executors.hpp>
#include <test_msgs/srv/basic_types.hpp>

#include "support/real_nodes.hpp"
#include "support/waiting.hpp"
#include "support/way_of.hpp"

namespace tactus::test {
namespace {

using Service = test_msgs::srv::BasicTypes;

struct DropIn {
  using Node = rclcpp::Node;
  using Group = rclcpp::CallbackGroup;
  using GroupType = rclcpp::CallbackGroupType;
  using Timer = rclcpp::TimerBase;
  using Executor = rclcpp::Executor;
  using Message = std_msgs::msg::Int32;

  static rclcpp::SubscriptionOptions subscription_options(Group::SharedPtr group) {
    rclcpp::SubscriptionOptions options;
    options.callback_group = std::move(group);
    return options;
  }
  static void add_group(Executor& executor, const Group::SharedPtr& group, Node& node) {
    executor.add_callback_group(group, node.get_node_base_interface());
  }
};

class DropInReply final : public AnyReply {
public:
  explicit DropInReply(rclcpp::Client<Service>::SharedFuture future) : future_(std::move(future)) {}

  std::optional<int> wait(Duration timeout) override {
    if (future_.wait_for(timeout) != std::future_status::ready) return {};
    return future_.get()->int32_value;
  }
  FutureReturnCode spin_until_complete(AnyExecutor& executor, Duration timeout) override {
    using enum rclcpp::FutureReturnCode;
    auto& base = static_cast<ExecutorOf<DropIn>&>(executor).base();
    const auto end = base.spin_until_future_complete(future_, timeout);
    if (end == SUCCESS) return FutureReturnCode::SUCCESS;
    return end == TIMEOUT ? FutureReturnCode::TIMEOUT : FutureReturnCode::INTERRUPTED;
  }

private:
  rclcpp::Client<Service>::SharedFuture future_;
};

class DropInNode final : public NodeOf<DropIn> {
public:
  using NodeOf::NodeOf;

  std::optional<std::uint64_t> overwritten(const Handle& /*subscription*/) override { return {}; }
  Handle serve(const std::string& service, std::function<int(int)> callback,
               const Handle& group) override {
    const auto answer = [callback](Service::Request::SharedPtr request,
                                   Service::Response::SharedPtr response) {
      response->int32_value = callback(request->int32_value);
    };
    return node_->create_service<Service>(private_name(service), answer, rclcpp::ServicesQoS(),
                                          group_in(group));
  }
  Ask client(const std::string& service, const Handle& group) override {
    const auto client = node_->create_client<Service>(private_name(service), rclcpp::ServicesQoS(),
                                                      group_in(group));
    if (!eventually([&] { return client->service_is_ready(); })) {
      throw std::runtime_error("no server for " + service);
    }
    return [client](int number) {
      const auto request = std::make_shared<Service::Request>();
      request->int32_value = number;
      return std::make_shared<DropInReply>(client->async_send_request(request).share());
    };
  }
  void spin() override { tactus_rclcpp::spin(node_); }
  void spin_some() override { tactus_rclcpp::spin_some(node_); }
};

class DropInWay final : public Way {
public:
  DropInWay() {
    rclcpp::init(0, nullptr, rclcpp::InitOptions(), rclcpp::SignalHandlerOptions::None);
  }
  ~DropInWay() override { rclcpp::shutdown(); }

  std::shared_ptr<AnyNode> node(const std::string& name, bool intra_process) override {
    // Endpoints that no test uses would take most of the time.
    const auto options = rclcpp::NodeOptions()
                             .use_intra_process_comms(intra_process)
                             .start_parameter_services(false)
                             .start_parameter_event_publisher(false)
                             .enable_rosout(false)
                             .append_parameter_override("start_type_description_service", false);
    return std::make_shared<DropInNode>(std::make_shared<rclcpp::Node>(name, options));
  }
  std::unique_ptr<AnyExecutor> executor(Preset preset, std::size_t threads) override {
    std::unique_ptr<tactus_rclcpp::Executor> real;
    if (preset == Preset::single) real = std::make_unique<tactus_rclcpp::SingleThreadedExecutor>();
    if (preset == Preset::fixed)
      real = std::make_unique<tactus_rclcpp::StaticSingleThreadedExecutor>();
    if (preset == Preset::events) real = std::make_unique<tactus_rclcpp::EventsExecutor>();
    if (preset == Preset::multi) {
      real = std::make_unique<tactus_rclcpp::MultiThreadedExecutor>(rclcpp::ExecutorOptions(),
                                                                    threads);
    }
    return std::make_unique<ExecutorOf<DropIn>>(std::move(real));
  }
  void shutdown() override { rclcpp::shutdown(); }
  [[nodiscard]] bool subscriptions_overlap() const override { return RCLCPP_VERSION_MAJOR < 32; }
};

}  // namespace

std::shared_ptr<rclcpp::Node> rclcpp_node_of(AnyNode& node) { return DropInNode::inside(node); }

std::unique_ptr<Way> open_dropin() { return std::make_unique<DropInWay>(); }

}  // namespace tactus::test
