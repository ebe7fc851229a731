#pragma once

#include <functional>

namespace tactus::ros::detail {

/// Enlarges the send buffers of the UDP sockets that `start` opens, as far as the system allows.
///
/// Linux holds packets for a host that does not answer, by default exactly a send buffer's worth.
/// DDS would then block `publish`, and so the executor, for seconds whenever a link is cut. With a
/// larger buffer the kernel drops the oldest instead. rcl has no setting for it.
void with_large_send_buffers(const std::function<void()>& start);

}  // namespace tactus::ros::detail
