// An rclcpp node that is itself a task: one call for each radar message, with the newest image.

#include <iostream>
#include <std_msgs/msg/int32.hpp>
#include <tactus_rclcpp/task.hpp>

using namespace std::chrono_literals;
using Radar = std_msgs::msg::Int32;
using Image = std_msgs::msg::Int32;

struct Fusion : rclcpp::Node, tactus_rclcpp::Task {
  Fusion()
      : Node("fusion"),
        Task(*this, "fuse"),
        radar(tactus_rclcpp::create_polling_subscription<Radar>(*this, "radar", 10)),
        camera(tactus_rclcpp::create_polling_subscription<Image>(*this, "camera", 1)) {
    triggered_by(radar);
    reads(camera);
  }
  void execute() override {
    for (const Radar& r : radar->take()) {
      for (const Image& i : camera->read()) std::cout << r.data << " with " << i.data << '\n';
      if (r.data >= 30) rclcpp::shutdown();
    }
  }
  std::shared_ptr<tactus::PollingSubscription<Radar>> radar;
  std::shared_ptr<tactus::PollingSubscription<Image>> camera;
};

int main(int argc, char** argv) {
  rclcpp::init(argc, argv);
  auto fusion = std::make_shared<Fusion>();

  auto sensors = std::make_shared<rclcpp::Node>("sensors");
  auto radar = sensors->create_publisher<Radar>("radar", 10);
  auto camera = sensors->create_publisher<Image>("camera", 1);
  int step = 0;
  auto tick = sensors->create_wall_timer(1ms, [&] {
    camera->publish(Image().set__data(++step));
    if (step % 10 == 0) radar->publish(Radar().set__data(step));
  });

  tactus_rclcpp::EventsExecutor executor;
  executor.add_node(sensors);
  executor.add(fusion);  // Brings its callback group along.
  executor.spin();
}
