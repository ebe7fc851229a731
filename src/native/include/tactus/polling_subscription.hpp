#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <string>
#include <tactus/detail/message.hpp>

namespace tactus {

/// A range of `const T&`, the oldest first. It keeps its messages alive, whatever arrives.
template <class T>
class Messages {
public:
  class iterator {
  public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = T;
    using difference_type = std::ptrdiff_t;
    using pointer = const T*;
    using reference = const T&;

    explicit iterator(const detail::Message* at) noexcept : at_(at) {}
    iterator() noexcept = default;
    reference operator*() const noexcept { return *operator->(); }
    pointer operator->() const noexcept { return static_cast<pointer>(at_->get()); }
    iterator& operator++() noexcept { return *this = iterator(at_ + 1); }
    iterator operator++(int) noexcept { return iterator(at_++); }
    bool operator==(const iterator& other) const noexcept { return at_ == other.at_; }
    bool operator!=(const iterator& other) const noexcept { return at_ != other.at_; }

  private:
    const detail::Message* at_ = nullptr;
  };

  explicit Messages(detail::Batch batch) noexcept : batch_(std::move(batch)) {}

  [[nodiscard]] std::size_t size() const noexcept { return batch_.messages.size(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] iterator begin() const noexcept { return iterator(batch_.messages.data()); }
  [[nodiscard]] iterator end() const noexcept { return iterator(batch_.messages.data() + size()); }

  // These throw std::out_of_range if there is no such message.
  const T& operator[](std::size_t index) const { return *iterator(&batch_.messages.at(index)); }
  [[nodiscard]] const T& front() const { return (*this)[0]; }
  [[nodiscard]] const T& back() const { return (*this)[size() - 1]; }
  /// Keeps one beyond the life of the range.
  [[nodiscard]] std::shared_ptr<const T> share(std::size_t index) const {
    return std::static_pointer_cast<const T>(batch_.messages.at(index));
  }

private:
  detail::Batch batch_;
};

namespace detail {

/// What polling subscriptions of all types share.
class PollingSubscriptionBase {
public:
  explicit PollingSubscriptionBase(std::shared_ptr<Input> input) : input_(std::move(input)) {}

  [[nodiscard]] const std::string& get_topic_name() const noexcept;
  /// How many messages newer ones have pushed out unseen, as far as that can be known.
  [[nodiscard]] std::uint64_t overwritten() const;

  /// Throws std::invalid_argument for null.
  static const std::shared_ptr<Input>& input_of(const PollingSubscriptionBase* subscription);

protected:
  Batch look(bool removes);

private:
  std::shared_ptr<Input> input_;
};

}  // namespace detail

/// A subscription without a callback, whose QoS history a task or a loop looks at when it wants
/// to. Any thread may call.
template <class T>
class PollingSubscription : public detail::PollingSubscriptionBase {
public:
  using SharedPtr = std::shared_ptr<PollingSubscription>;
  using PollingSubscriptionBase::PollingSubscriptionBase;

  /// The whole history, which stays as it is.
  Messages<T> read() { return Messages<T>(look(false)); }
  /// The whole history, which is then empty.
  Messages<T> take() { return Messages<T>(look(true)); }
};

}  // namespace tactus
