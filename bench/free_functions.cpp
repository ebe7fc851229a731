// The forms of spinning that tutorials teach, in which each call makes an executor.

#include <thread>

#include "meters.hpp"
#include "rclcpp_way.hpp"

namespace bench {

bool calls_free_functions(const Options& options) {
  return options.workload == "spin-some" || options.workload == "spin-until";
}

Figures run_free_functions(const Options& options, const FreeFunctions& functions) {
  using Number = RclcppWay::Number;
  using Service = rcl_interfaces::srv::ListParameters;
  const auto node = RclcppWay::make_node("caller", options);
  std::vector<std::shared_ptr<void>> silent(options.silent);
  for (std::size_t i = 0; i < silent.size(); ++i) {
    silent[i] = node->create_subscription<Number>("silent_" + std::to_string(i), 10,
                                                  [](const Number& /*message*/) {});
  }
  std::function<void()> call = [&] { functions.spin_some(node); };
  if (options.workload == "spin-until") {
    // The node's own parameter service answers, so no other thread takes part.
    const auto client = node->create_client<Service>("caller/list_parameters");
    if (!client->wait_for_service(30s)) throw std::runtime_error("the service was not found");
    call = [&, client] {
      const auto reply = client->async_send_request(std::make_shared<Service::Request>()).share();
      if (functions.spin_until(node, reply) != rclcpp::FutureReturnCode::SUCCESS) std::abort();
    };
  }

  Counter calls;
  std::atomic<bool> is_cancelled{false};
  std::atomic<bool> measuring{false};
  const auto loop = [&] {
    for (; !is_cancelled; calls.add()) call();
  };
  const Usage usage = measure(
      options, {loop, [&] { is_cancelled = true; }, [&] { return calls.value(); }}, measuring);
  return {{"wall_ns", usage.ns_per_count(usage.elapsed)},
          {"cpu_ns", usage.ns_per_count(usage.cpu)}};
}

}  // namespace bench
