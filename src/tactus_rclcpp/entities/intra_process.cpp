// The half of a subscription that gets messages from publishers in the same process.

#include <rclcpp/experimental/subscription_intra_process_base.hpp>

#include "tactus_rclcpp/entities/sources.hpp"
#include "tactus_rclcpp/rclcpp_compat.hpp"

namespace tactus_rclcpp::detail {
namespace {

using Buffer = rclcpp::experimental::SubscriptionIntraProcessBase;

/// The sink of the buffer from which this thread is taking. A take that leaves messages behind
/// triggers the guard condition again, which is not a new message.
constinit thread_local const EventSink* taking_for = nullptr;

/// Listens to the buffer's guard condition, which nobody else can reach. So the buffer's ready
/// callback stays the user's, and nothing can take our listener away.
class IntraProcessSource final : public Source {
public:
  IntraProcessSource(const std::shared_ptr<Buffer>& buffer, SourceTraits its_traits)
      : Source(std::move(its_traits)),
        buffer_(buffer),
        holds_shared_messages_(buffer->use_take_shared_method()) {}

  void connect(const SinkPtr& sink) override {
    sink_ = sink;
    const auto buffer = buffer_.lock();
    if (buffer == nullptr) return;
    rclcpp::GuardCondition& guard = compat::IntraProcess::guard(*buffer);
    const std::lock_guard no_trigger_meanwhile(compat::Guard::mutex(guard));
    compat::Guard::function(guard) = [raw = sink.get()](std::size_t) {
      if (taking_for != raw) raw->release_one();
    };
    sink->release(traits.depth - buffer->available_capacity());
  }

  void disconnect() override {
    if (const auto buffer = buffer_.lock()) {
      compat::IntraProcess::guard(*buffer).set_on_trigger_callback(nullptr);
    }
  }

  bool run() override {
    const auto buffer = buffer_.lock();
    if (buffer == nullptr) return false;
    compat::trace_choice();
    const std::shared_ptr<void> message = take(*buffer);
    if (traits.serial && !compat::can_disable_callbacks) sink_->allow_overlap();
    if (message == nullptr) return false;
    buffer->execute(message);
    return true;
  }

private:
  std::shared_ptr<void> take(Buffer& buffer) {
    // rclcpp crashes if a callback that owns its message takes from an empty buffer of shared ones.
    if (holds_shared_messages_ && buffer.available_capacity() == traits.depth) return nullptr;
    taking_for = sink_.get();
    try {
      std::shared_ptr<void> message = buffer.take_data();
      taking_for = nullptr;
      return message;
    } catch (...) {
      taking_for = nullptr;
      if (buffer.available_capacity() != traits.depth) sink_->release(1);
      throw;
    }
  }

  const std::weak_ptr<Buffer> buffer_;
  SinkPtr sink_;
  const bool holds_shared_messages_;
};

}  // namespace

SourcePtr intra_process_source(const WaitablePtr& waitable, SourceTraits traits) {
  const auto buffer = std::static_pointer_cast<Buffer>(waitable);
  traits.depth = buffer->get_actual_qos().depth();
  traits.serial = buffer->use_take_shared_method() || compat::can_disable_callbacks;
  return std::make_shared<IntraProcessSource>(buffer, std::move(traits));
}

}  // namespace tactus_rclcpp::detail
