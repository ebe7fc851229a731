#pragma once

#include <memory>
#include <vector>

namespace tactus::detail {

/// A message, request or response of any type.
using Message = std::shared_ptr<const void>;

class Input;

/// Messages of an input, in a vector that the input lends out so that looking allocates nothing.
class Batch {
public:
  Batch(std::shared_ptr<Input> lender, std::vector<Message> its_messages) noexcept
      : messages(std::move(its_messages)), lender_(std::move(lender)) {}
  Batch(Batch&&) noexcept = default;
  Batch& operator=(Batch&&) noexcept = default;
  ~Batch();

  std::vector<Message> messages;

private:
  std::shared_ptr<Input> lender_;
};

/// Where a task's messages for one publisher wait for the end of its logical execution time.
class Outbox {
public:
  virtual ~Outbox() = default;
  virtual void flush() = 0;
  virtual void discard() noexcept = 0;

  bool holds = false;  ///< Only the task's running call uses this.
};

}  // namespace tactus::detail
