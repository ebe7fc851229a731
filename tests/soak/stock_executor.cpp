#include <rclcpp/executors/multi_threaded_executor.hpp>
#include <rclcpp/executors/single_threaded_executor.hpp>

#include "soak/subject.hpp"
#include "support/real_nodes.hpp"

namespace tactus::test {
namespace {

class StockExecutor final : public AnyExecutor {
public:
  explicit StockExecutor(std::unique_ptr<rclcpp::Executor> real) : real_(std::move(real)) {}

  void add(AnyNode& node) override { real_->add_node(rclcpp_node_of(node)); }
  void remove(AnyNode& node) override { real_->remove_node(rclcpp_node_of(node)); }
  void add(const Handle& group, AnyNode& node) override {
    real_->add_callback_group(std::static_pointer_cast<rclcpp::CallbackGroup>(group),
                              rclcpp_node_of(node)->get_node_base_interface());
  }
  void remove(const Handle& group) override {
    real_->remove_callback_group(std::static_pointer_cast<rclcpp::CallbackGroup>(group));
  }
  void spin() override { real_->spin(); }
  void spin_once(Duration timeout) override { real_->spin_once(timeout); }
  void spin_some(Duration max_duration) override { real_->spin_some(max_duration); }
  void spin_all(Duration max_duration) override { real_->spin_all(max_duration); }
  void cancel() override { real_->cancel(); }
  bool is_spinning() override { return real_->is_spinning(); }
  Executor& extras() override { throw std::logic_error("a stock executor has no extras"); }

private:
  const std::unique_ptr<rclcpp::Executor> real_;
};

}  // namespace

std::unique_ptr<AnyExecutor> make_stock_executor(Preset preset, std::size_t threads) {
  namespace stock = rclcpp::executors;
  if (preset == Preset::multi) {
    return std::make_unique<StockExecutor>(
        std::make_unique<stock::MultiThreadedExecutor>(rclcpp::ExecutorOptions(), threads));
  }
  return std::make_unique<StockExecutor>(std::make_unique<stock::SingleThreadedExecutor>());
}

}  // namespace tactus::test
