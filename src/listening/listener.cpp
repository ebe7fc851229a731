#include "listening/listener.hpp"

#include <algorithm>
#include <utility>

namespace tactus::detail::listening {

/// Our function in the slot owns this, so the destructor runs when the slot is set, cleared or
/// destroyed. That is how a listener notices.
struct Listener::Installation {
  Installation(std::shared_ptr<Listener> its_listener, const ListenerSlot& its_slot)
      : listener(std::move(its_listener)),
        slot(its_slot),
        function(slot.function()),
        handle(slot.handle ? slot.handle() : nullptr),
        shared_handle(slot.shares_handle ? handle.lock() : nullptr) {}
  ~Installation() {
    if (is_complete) listener->leave(*this);
  }
  Installation(const Installation&) = delete;

  const std::shared_ptr<Listener> listener;
  const ListenerSlot slot;
  ListenerSlot::Function& function;
  const std::weak_ptr<const void> handle;
  const std::shared_ptr<const void> shared_handle;
  bool is_complete = false;
};

/// The type of our function in a slot.
struct Listener::Hook {
  Listener* listener;
  std::shared_ptr<Installation> installation;

  // Only within `enable_callbacks` does a subscription call this under the slot's lock.
  void operator()(std::size_t count) const {
    const ListenerSlot& slot = installation->slot;
    if (slot.can_be_disabled && holder_of(*slot.mutex) == os::thread_id()) {
      listener->note_enabled(count);
    }
    on_ready(listener, count);
  }
};

Listener* Listener::in(const ListenerSlot::Function& function) {
  const Hook* hook = function.target<Hook>();
  return hook != nullptr ? hook->listener : nullptr;
}

std::size_t Listener::install(const ListenerSlot& slot) {
  const auto tell_rcl = [&] {
    if (slot.set_in_rcl) check(slot.set_in_rcl(on_ready, this), "cannot set a listener");
  };
  const std::lock_guard guard(*slot.mutex);
  if (is_retired_) return 0;
  const Listener* earlier = in(slot.function());
  if (earlier == this) {
    tell_rcl();
    return 0;
  }
  // All that can fail comes first, and the old function lives until rcl has stopped calling it.
  const auto installation = std::make_shared<Installation>(shared_from_this(), slot);
  ListenerSlot::Function function = Hook{this, installation};
  others_ = earlier != nullptr ? earlier->others_ : installation->function;
  if (earlier != nullptr) state = earlier->state;
  tell_rcl();
  const std::size_t inherited = earlier != nullptr ? earlier->unserved() : 0;
  installation->is_complete = is_installed_ = true;
  installation->function.swap(function);
  return inherited;
}

// Our function is being destroyed. The slot's lock is held, unless the entity is being destroyed
// too. An assignment to a std::function destroys the old target last, so the successor can be seen
// here; a reset leaves the slot empty.
void Listener::leave(const Installation& installation) noexcept {
  const ListenerSlot& slot = installation.slot;
  const ListenerSlot::Function& function = installation.function;
  const bool is_destroyed = slot.entity.expired();
  const bool has_successor = !is_destroyed && function && in(function) != this;
  if (const auto handle = has_successor ? nullptr : installation.handle.lock()) {
    const rcl_event_callback_t idle = [](const void*, std::size_t) {};
    if (slot.set_in_rcl(slot.is_service ? idle : nullptr, nullptr) != RCL_RET_OK) rcl_reset_error();
  }
  is_installed_ = false;
  const bool others_were_called = std::exchange(others_, nullptr) != nullptr;
  if (has_successor && in(function) != nullptr) return;
  // The middleware announces nothing twice, so a stock EventsExecutor that follows us would stay
  // behind by the unserved events for good.
  if (has_successor && !others_were_called && unserved() != 0) function(unserved());
  const os::Guard guard(mutex_);
  if (handlers_.on_removed) handlers_.on_removed(is_destroyed);
}

void Listener::set_handlers(Handlers handlers) {
  const os::Guard guard(mutex_);
  // Swapped, so that the old handlers are destroyed after the lock is free.
  handlers_.on_event.swap(handlers.on_event);
  handlers_.on_removed.swap(handlers.on_removed);
}

void Listener::retire() {
  is_retired_ = true;
  set_handlers({});
}

// The other function is called last, since it may clear the slot and so end this listener.
void Listener::on_ready(const void* self, std::size_t count) {
  auto& listener = *static_cast<Listener*>(const_cast<void*>(self));
  listener.announce(count);
  if (listener.others_) [[unlikely]] {
    listener.others_(count);
  }
}

void Listener::announce(std::size_t count) {
  const os::Guard guard(mutex_);
  announced_.store(announced_.load(std::memory_order_relaxed) + count, std::memory_order_release);
  if (handlers_.on_event) handlers_.on_event(count);
}

std::size_t Listener::unserved() const {
  const std::uint64_t served = served_.load(std::memory_order_acquire);
  return std::min<std::uint64_t>(announced_.load(std::memory_order_acquire) - served, depth_);
}

// Each counter has one writer, so neither needs a locked instruction.
void Listener::note_served() {
  const std::uint64_t announced = announced_.load(std::memory_order_acquire);
  const std::uint64_t waiting =
      std::min<std::uint64_t>(announced - served_.load(std::memory_order_relaxed), depth_);
  if (waiting != 0) served_.store(announced - waiting + 1, std::memory_order_release);
}

void Listener::note_enabled(std::size_t count) {
  const os::Guard guard(mutex_);
  enabled_at_ = Duration(std::chrono::system_clock::now().time_since_epoch()).count();
  waiting_when_enabled_ = std::min(unserved() + count, depth_);
}

// The count alone could take a new message for one that it has overwritten, and the time alone
// would trust the clock of another machine for good.
bool Listener::came_while_disabled(std::int64_t sent) {
  if (waiting_when_enabled_.load(std::memory_order_relaxed) == 0) return false;
  const os::Guard guard(mutex_);
  const bool is_earlier = sent <= enabled_at_ && waiting_when_enabled_ > 0;
  waiting_when_enabled_ = is_earlier ? waiting_when_enabled_ - 1 : 0;
  return is_earlier;
}

bool Listener::may_have_disabled_function(const ListenerSlot& slot) const {
  if (!slot.can_be_disabled) return false;
  const std::lock_guard guard(*slot.mutex);
  return others_ != nullptr;
}

namespace {

struct KeyedListeners {
  os::Mutex mutex;
  std::multimap<const void*, ListenerSlot::Function> functions;
};

KeyedListeners& keyed_listeners() { return os::process_wide<KeyedListeners>(); }

}  // namespace

KeyedListener::KeyedListener(const void* key, ListenerSlot::Function function) {
  const os::Guard guard(keyed_listeners().mutex);
  entry_ = keyed_listeners().functions.emplace(key, std::move(function));
}

KeyedListener::~KeyedListener() {
  const os::Guard guard(keyed_listeners().mutex);
  keyed_listeners().functions.erase(entry_);
}

void KeyedListener::notify(const void* key, std::size_t count) {
  const os::Guard guard(keyed_listeners().mutex);
  auto [entry, end] = keyed_listeners().functions.equal_range(key);
  for (; entry != end; ++entry) entry->second(count);
}

}  // namespace tactus::detail::listening
