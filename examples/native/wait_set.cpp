// A loop of the user's own, without an executor.

#include <cstdio>
#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

int main() {
  tactus::Node node("loop");
  auto out = node.create_publisher<int>("count", 1);
  auto in = node.create_polling_subscription<int>("count", 10);
  auto tick = node.create_wall_timer(10ms);
  int last = 0;

  tactus::WaitSet set;
  set.add(in);
  set.add(tick);
  while (last < 3 && set.wait(30s) == tactus::WaitResult::ready) {
    for (const int count : in->take()) last = count;
    if (set.is_ready(tick)) out->publish(last + 1);
  }
  std::printf("counted to %d\n", last);
  return last == 3 ? 0 : 1;
}
