#include "entity.hpp"
#include "queue_waitable.hpp"

namespace differential {
namespace {

class Waitable : public Entity {
public:
  explicit Waitable(const Plan& plan)
      : Entity(plan),
        has_ready_callback_(made.has("announced") || made.has("half-announced")),
        handle_(std::make_shared<QueueWaitable>(
            has_ready_callback_, [this](const char* function) { hook(function); },
            [this](int value) { called("execute", value); })) {
    group.node->get_node_waitables_interface()->add_waitable(handle_, group.handle);
  }

  void feed(int value, const Step& step) override {
    handle_->push(step.has("second-guard") && !made.has("announced") ? 1 : 0, value);
  }

  void listen(bool on) override {
    if (!has_ready_callback_) return;
    if (!on) return handle_->clear_on_ready_callback();
    // No executor can read a user's waitable's ready callback, so Tactus replaces it: a documented
    // difference. The waitable has to be served all the same.
    handle_->set_on_ready_callback([](std::size_t, int) {});
  }

  void release() override { handle_.reset(); }

private:
  const bool has_ready_callback_;
  std::shared_ptr<QueueWaitable> handle_;
};

}  // namespace

std::unique_ptr<Entity> make_waitable(const Entity::Plan& plan) {
  return std::make_unique<Waitable>(plan);
}

}  // namespace differential
