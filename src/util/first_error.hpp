#pragma once

#include <exception>

namespace tactus::detail {

/// Keeps the first exception of several steps, each of which is to be taken whatever the others do.
class FirstError {
public:
  /// Returns whether `step` went through.
  bool attempt(const auto& step) noexcept {
    try {
      step();
      return true;
    } catch (...) {
      if (!error_) error_ = std::current_exception();
      return false;
    }
  }
  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

private:
  std::exception_ptr error_;
};

}  // namespace tactus::detail
