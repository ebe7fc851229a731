#pragma once

// What tests of rclcpp need that differs between its releases. It uses nothing of Tactus.

#include <rclcpp/executors.hpp>
#include <rclcpp/waitable.hpp>

#if __has_include(<rclcpp/executors/static_single_threaded_executor.hpp>)
#include <rclcpp/executors/static_single_threaded_executor.hpp>
#define TACTUS_TEST_HAS_STOCK_STATIC
#endif

namespace tactus::test {

#ifdef TACTUS_TEST_HAS_STOCK_STATIC
using StockStatic = rclcpp::executors::StaticSingleThreadedExecutor;
#else
struct StockStatic : rclcpp::executors::SingleThreadedExecutor {};
#endif

/// Gives the hooks that are pure virtual from Kilted on what they do by default in Jazzy.
template <class Base>
class WithDefaultHooks : public Base {
public:
  std::shared_ptr<void> take_data_by_entity_id(std::size_t) override { refuse(); }
  void set_on_ready_callback(std::function<void(std::size_t, int)>) override { refuse(); }
  void clear_on_ready_callback() override { refuse(); }
  [[nodiscard]] std::vector<rclcpp::TimerBase::SharedPtr> get_timers() const override { return {}; }

private:
  [[noreturn]] static void refuse() {
    throw std::runtime_error("Custom waitables should override this");
  }
};

template <class Waitable>
inline constexpr bool has_pure_hooks = requires(Waitable& it) { it.get_timers(); };

using Waitable = std::conditional_t<has_pure_hooks<rclcpp::Waitable>,
                                    WithDefaultHooks<rclcpp::Waitable>, rclcpp::Waitable>;

}  // namespace tactus::test
