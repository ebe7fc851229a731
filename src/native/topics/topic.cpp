#include "native/topics/topic.hpp"

#include <cxxabi.h>
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <ranges>
#include <span>
#include <tactus/detail/source.hpp>

#include "native/directory.hpp"
#include "os/event_count.hpp"
#include "os/prefetch.hpp"

namespace tactus {

QoS::QoS(std::size_t depth) : depth_(depth) {
  if (depth == 0 || depth > most_messages) {
    throw std::invalid_argument(fmt::format("a QoS depth must lie between 1 and {}, but is {}",
                                            most_messages, static_cast<std::ptrdiff_t>(depth)));
  }
}

namespace detail {
namespace {

// About what one event touches of a subscription and of its job.
constexpr std::size_t receiver_bytes = 176;
constexpr std::size_t job_bytes = 384;
constexpr std::size_t most_prefetched = 16;

void prefetch_each(std::span<Receiver* const> receivers) noexcept {
  for (const Receiver* each : receivers | std::views::take(most_prefetched)) {
    os::prefetch<receiver_bytes>(each);
  }
}

void prefetch_jobs(std::span<Receiver* const> receivers) noexcept {
  for (const Receiver* each : receivers | std::views::take(most_prefetched)) {
    os::prefetch<job_bytes>(each->touches_next);
  }
}

}  // namespace

std::string name_of(const std::type_info& type) {
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(type.name(), nullptr, nullptr, nullptr), std::free);
  return name != nullptr ? name.get() : type.name();
}

std::shared_ptr<Topic> Topic::named(const std::string& name, const MessageType& type) {
  auto topic = Directory<Topic>::find_or_make(name, type);
  if (*topic->type.id != *type.id) {
    throw std::invalid_argument(fmt::format("topic '{}' carries {}, so it cannot also carry {}",
                                            name, name_of(*topic->type.id), name_of(*type.id)));
  }
  return topic;
}

Topic::Topic(std::string its_name, const MessageType& its_type)
    : name(std::move(its_name)), type(its_type), pool_(std::make_unique<MessagePool>(type)) {}

Topic::~Topic() {
  Directory<Topic>::forget(name);
  MessagePool::retire(std::move(pool_));
}

// Every history is a tail of the same stream, so the deepest covers all. Each publisher may
// hold one more. Call it before anything is changed for the newcomer, since it may throw.
void Topic::reserve(std::size_t depth, std::size_t set_aside, std::size_t publishers) {
  depth = std::max(greatest_depth_, depth);
  if (publishers != 0) pool_->reserve(depth + set_aside + publishers);
  overwritten_.reserve(std::bit_ceil(receivers_.size() + publishers_.size() + 1));
  greatest_depth_ = depth;
}

void Topic::add(Receiver& receiver) {
  const os::Guard guard(mutex);
  reserve(receiver.qos.depth(), most_set_aside_ + receiver.most_set_aside, publishers_.size());
  receivers_.push_back(&receiver);
  if (receiver.qos.keeps_all()) ++receivers_keeping_all_;
  most_set_aside_ += receiver.most_set_aside;
  if (!receiver.qos.is_transient_local()) return;
  for (const Ring<Message>* kept : publishers_) {
    // What makes room here lives on in its publisher's history.
    for (std::size_t i = 0; i < kept->size(); ++i) receiver.receive((*kept)[i]);
  }
}

void Topic::remove(Receiver& receiver) {
  const os::Guard guard(mutex);
  if (std::erase(receivers_, &receiver) == 0) return;
  if (receiver.qos.keeps_all()) --receivers_keeping_all_;
  most_set_aside_ -= receiver.most_set_aside;
}

void Topic::add_publisher(Ring<Message>& kept) {
  const os::Guard guard(mutex);
  reserve(kept.capacity(), most_set_aside_, publishers_.size() + 1);
  publishers_.push_back(&kept);
}

void Topic::remove_publisher(Ring<Message>& kept) {
  const os::Guard guard(mutex);
  std::erase(publishers_, &kept);
}

std::size_t Topic::receivers() const {
  const os::Guard guard(mutex);
  return receivers_.size();
}

std::size_t Topic::publishers() const {
  const os::Guard guard(mutex);
  return publishers_.size();
}

Message Topic::claim(Slot*& slot, void* adopted) {
  const os::Guard guard(mutex);
  if (receivers_.size() > 1) prefetch_each(receivers_);  // They arrive while the message is filled.
  return pool_->claim(slot, adopted);
}

void Topic::send(Message message, Ring<Message>& kept) {
  {
    const os::DeferredWakeScope deferred_wakes;
    const os::Guard guard(mutex);
    deliver(message, kept);
    if (overwritten_.empty()) return;
  }
  destroy_overwritten();
}

void Topic::send_bytes(const void* bytes, Ring<Message>& kept) {
  Message message;
  {
    const os::DeferredWakeScope deferred_wakes;
    const os::Guard guard(mutex);
    Slot* slot = nullptr;
    message = pool_->claim(slot);
    std::memcpy(slot->storage, bytes, type.size);
    deliver(message, kept);
    if (overwritten_.empty()) return;
  }
  destroy_overwritten();
}

inline void Topic::deliver(Message& message, Ring<Message>& kept) {
  if (receivers_.size() != 1 || receivers_keeping_all_ != 0 || kept.capacity() != 0) {
    return deliver_to_all(message, kept);
  }
  discard(receivers_.front()->receive(std::move(message)));
}

void Topic::deliver_to_all(Message& message, Ring<Message>& kept) {
  prefetch_each(receivers_);
  prefetch_jobs(receivers_);
  if (receivers_keeping_all_ != 0) check_room();
  if (kept.capacity() != 0) discard(kept.push_over_oldest(message));
  if (receivers_.empty()) return;
  for (auto each = receivers_.begin(); each + 1 != receivers_.end(); ++each) {
    discard((*each)->receive(message));
  }
  discard(receivers_.back()->receive(std::move(message)));
}

inline void Topic::discard(Message old) {
  if (old != nullptr) overwritten_.push_back(std::move(old));
}

void Topic::check_room() const {
  for (const Receiver* receiver : receivers_) {
    if (receiver->qos.keeps_all() && receiver->is_full()) {
      throw QueueFull(fmt::format(
          "a keep-all subscription of '{}' holds its cap of {} messages; publish more slowly, or "
          "raise the cap with QoS::keep_all(cap)",
          name, receiver->qos.depth()));
    }
  }
}

void Topic::destroy_overwritten() noexcept {
  for (bool has_more = true; has_more;) {
    Message last;
    const os::Guard guard(mutex);
    if (overwritten_.empty()) return;
    last = std::move(overwritten_.back());
    overwritten_.pop_back();
    has_more = !overwritten_.empty();
  }
}

}  // namespace detail
}  // namespace tactus
