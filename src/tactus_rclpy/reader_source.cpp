#include "tactus_rclpy/reader_source.hpp"

#include <dlfcn.h>

#include <rcpputils/scope_exit.hpp>

#include "listening/matches.hpp"
#include "native_ros/message_trace.hpp"
#include "preload/functions.hpp"

namespace tactus_rclpy {
namespace {

constinit thread_local const char* topic_being_taken = nullptr;

void on_take(const void* info) {
  if (topic_being_taken == nullptr) return;
  note_taken(*static_cast<const rmw_message_info_t*>(info), topic_being_taken);
}

}  // namespace

ReaderSource::ReaderSource(SourceTraits its_traits, py::handle owner, Executor& executor,
                           RclHandle handle, bool follows_filter)
    : PythonSource(std::move(its_traits), owner, executor),
      handle_(handle),
      follows_filter_(follows_filter && is_fast_dds()) {}

void ReaderSource::observe_takes() {
  if (void* observe = dlsym(RTLD_DEFAULT, "tactus_observe_takes")) {
    reinterpret_cast<decltype(&tactus_observe_takes)>(observe)(on_take);
  } else {
    dlerror();
  }
}

void ReaderSource::connect(const SinkPtr& its_sink) {
  sink = its_sink;
  ListenerSlot slot = slot_for(weak_from_this(), slot_mutex_, slot_function_, handle_);
  slot.set_in_rcl = [this, set = slot.set_in_rcl](rcl_event_callback_t callback, const void* data) {
    const void* key = std::visit([](const void* it) { return it; }, handle_);
    events_.emplace(key, [callback, data](std::size_t count) { callback(data, count); });
    return set(KeyedListener::notify, key);
  };
  executor_.poller()->add(*this);
  reader_.emplace(handle_, std::move(slot), traits.depth, executor_.poller(), *this);
  reader_->connect(*sink, traits.info->kind != CallbackKind::subscription);
  if (!follows_filter_) return;
  const rcl_subscription_t& subscription = *std::get<const rcl_subscription_t*>(handle_);
  listen_for_matches(subscription);
  matches_.emplace(rcl_subscription_get_rmw_handle(&subscription), [this](std::size_t /*count*/) {
    has_matched_ = true;
    executor_.poller()->request(*this, time_to_make_a_reader);
  });
}

void ReaderSource::disconnect() {
  matches_.reset();
  events_.reset();
  if (reader_) reader_->disconnect();
  executor_.poller()->remove(*this);
}

void ReaderSource::poll() {
  if (const auto entity = lock_entity()) reader_->poll(has_matched_.exchange(false));
}

std::shared_ptr<const void> ReaderSource::lock_if_idle(RclHandle& handle) {
  handle = handle_;
  return reader_->is_idle() && !has_matched_ ? lock_entity() : nullptr;
}

// Not `Reader::take`, which needs the entity locked throughout. Only a reader in doubt pays for
// that.
py::object ReaderSource::take(py::handle function, std::span<PyObject* const> arguments) {
  if (!is_attached()) return py::none();
  reader_->listener().note_served();
  py::object taken;
  try {
    topic_being_taken = traits.info->name.c_str();
    const auto forget = rcpputils::make_scope_exit([] { topic_being_taken = nullptr; });
    taken = call(function, arguments.data(), arguments.size());
  } catch (...) {
    reader_->note_failed_take();
    throw;
  }
  if (reader_->is_count_unsure()) {
    if (const auto entity = lock_entity()) reader_->look_for_more();
  }
  return taken;
}

bool EventSource::listen(const rcl_event_t& event) {
  if (!is_attached()) return true;
  if (executor_.poller()->is_ready(&event)) {
    sink->release_if_idle();
    return false;
  }
  events_.emplace(&event, [this](std::size_t /*count*/) { sink->release_if_idle(); });
  check(rcl_event_set_callback(&event, KeyedListener::notify, &event), "cannot set a listener");
  return true;
}

}  // namespace tactus_rclpy
