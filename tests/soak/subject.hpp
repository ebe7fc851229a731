#pragma once

#include "support/way.hpp"

namespace tactus::test {

#ifdef TACTUS_SOAK_RCLCPP
inline constexpr bool has_rclcpp = true;
#else
inline constexpr bool has_rclcpp = false;
#endif

/// The executor under test.
struct Subject {
  WayIn way_in;
  Preset preset;
  /// The control: rclcpp's own executor, which is asked only for what rclcpp promises.
  bool is_stock = false;
};

inline std::string name_of(const Subject& subject) {
  return (subject.is_stock ? "stock" : name_of(subject.way_in)) + " " + name_of(subject.preset);
}

/// rclcpp's single- or multi-threaded executor, for nodes of the drop-in. It has no `extras`.
std::unique_ptr<AnyExecutor> make_stock_executor(Preset preset, std::size_t threads);

}  // namespace tactus::test
