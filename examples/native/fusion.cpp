// One call for each radar message, with the newest camera image to hand.

#include <cstdio>
#include <tactus/tactus.hpp>
using namespace std::chrono_literals;

struct Radar {
  int number;
};
struct Image {
  int number;
};

int fused = 0;
void fuse(const Radar& radar, const Image& image) {
  std::printf("radar %d with image %d\n", radar.number, image.number);
  if (++fused == 3) tactus::shutdown();
}

struct Fusion : tactus::Task {
  explicit Fusion(tactus::Node& node)
      : Task(node, "fusion"),
        radar(node.create_polling_subscription<Radar>("radar", 10)),
        camera(node.create_polling_subscription<Image>("camera", 1)) {
    triggered_by(radar);
    reads(camera);
  }
  void execute() override {
    for (const Radar& r : radar->take())                 // take() removes what it returns,
      for (const Image& i : camera->read()) fuse(r, i);  // read() leaves it there.
  }
  std::shared_ptr<tactus::PollingSubscription<Radar>> radar;
  std::shared_ptr<tactus::PollingSubscription<Image>> camera;
};

int main(int argc, char** argv) {
  tactus::init(argc, argv);
  auto node = std::make_shared<tactus::Node>("perception");
  auto radar = node->create_publisher<Radar>("radar", 1);
  auto camera = node->create_publisher<Image>("camera", 1);
  auto ping = node->create_wall_timer(50ms, [&, n = 0]() mutable { radar->publish(Radar{++n}); });
  auto shot = node->create_wall_timer(10ms, [&, n = 0]() mutable { camera->publish(Image{++n}); });

  tactus::SingleThreadedExecutor executor;
  executor.add(std::make_shared<Fusion>(*node));  // The node's default group comes along.
  executor.spin();
  return fused >= 3 ? 0 : 1;
}
