#include "listening/matches.hpp"

#include <rcl/event.h>

#include "listening/listener.hpp"

namespace tactus::detail::listening {

// Fast DDS keeps the callback with the subscription, so the event is not needed afterwards.
void listen_for_matches(const rcl_subscription_t& subscription) {
  rcl_event_t event = rcl_get_zero_initialized_event();
  if (rcl_subscription_event_init(&event, &subscription, RCL_SUBSCRIPTION_MATCHED) != RCL_RET_OK ||
      rcl_event_set_callback(&event, KeyedListener::notify,
                             rcl_subscription_get_rmw_handle(&subscription)) != RCL_RET_OK) {
    rcl_reset_error();  // The poller's next round will find a new reader all the same.
  }
  if (rcl_event_fini(&event) != RCL_RET_OK) rcl_reset_error();
}

}  // namespace tactus::detail::listening
