// A timer calls a service and waits for the reply. That needs a second thread and a second group.

#include <cstdio>
#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

struct Add {
  struct Request {
    int a, b;
  };
  struct Response {
    int sum;
  };
};

int main() {
  auto node = std::make_shared<tactus::Node>("calculator");
  int sum = 0;

  auto apart = node->create_callback_group(tactus::CallbackGroupType::MutuallyExclusive);
  auto server = node->create_service<Add>(
      "add", [](const Add::Request& in) { return Add::Response{in.a + in.b}; }, apart);
  auto client = node->create_client<Add>("add");
  auto ask = node->create_one_shot_timer(10ms, [&] {
    sum = client->call({2, 3}, 30s)->sum;
    tactus::shutdown();
  });

  tactus::MultiThreadedExecutor executor(2);
  executor.add_node(node);
  executor.spin();
  std::printf("2 + 3 = %d\n", sum);
  return sum == 5 ? 0 : 1;
}
