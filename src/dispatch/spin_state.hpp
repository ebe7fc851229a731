#pragma once

#include <atomic>

namespace tactus::detail {

/// Whether a spin call is under way, and whether it has to end. The state is one atomic word, so
/// that `cancel` needs no lock and can be called from a signal handler.
///
/// Thread safety: any thread may call, but only the spinning one `begin`, `end` and
/// `use_up_cancel`.
class SpinState {
public:
  /// Returns false, and uses the cancel up, if the call `blocks` and a cancel is pending.
  bool begin(bool blocks) noexcept {
    const auto is_cancelled = [blocks](unsigned bits) { return blocks && (bits & pending) != 0; };
    if (is_cancelled(change(
            [&](unsigned bits) { return is_cancelled(bits) ? 0 : (bits & pending) | spinning; }))) {
      return false;
    }
    mirror_was_set_ = mirror != nullptr && mirror->exchange(true);
    return true;
  }

  void end() noexcept {
    if (!is_spinning()) return;
    if (mirror != nullptr) *mirror = mirror_was_set_;
    if ((bits_.fetch_and(pending) & cancelled) != 0 && mirror != nullptr) *mirror = false;
  }

  /// Has the spin call end, if there is one.
  void stop() noexcept {
    change([](unsigned bits) { return (bits & spinning) != 0 ? bits | stopping : bits; });
  }

  /// As `stop`, and the cancel stays pending for the next call that blocks, until `use_up_cancel`.
  void cancel() noexcept {
    const unsigned before = change([](unsigned bits) {
      return bits | pending | ((bits & spinning) != 0 ? stopping | cancelled : 0);
    });
    if ((before & spinning) == 0 && mirror != nullptr) *mirror = false;
  }
  void use_up_cancel() noexcept { bits_ &= ~pending; }

  [[nodiscard]] bool is_spinning() const noexcept { return (bits_ & spinning) != 0; }
  [[nodiscard]] bool is_stopping() const noexcept { return (bits_ & stopping) != 0; }

  /// rclcpp's `spinning` flag, or null. It is set during a spin call, and a cancel clears it.
  std::atomic<bool>* mirror = nullptr;

private:
  static constexpr unsigned spinning = 1, stopping = 2, cancelled = 4, pending = 8;

  /// Applies `rule` to the bits atomically, and returns them as they were.
  template <class Rule>
  unsigned change(Rule rule) noexcept {
    unsigned bits = bits_;
    while (!bits_.compare_exchange_weak(bits, rule(bits))) {
    }
    return bits;
  }

  std::atomic<unsigned> bits_{0};
  bool mirror_was_set_ = false;  // A subclass that loops on `spin_once_impl` sets the flag itself.
};

}  // namespace tactus::detail
