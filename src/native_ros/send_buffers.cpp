#include "native_ros/send_buffers.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <filesystem>
#include <set>

namespace tactus::ros::detail {
namespace {

constexpr int wanted_bytes = 4 << 20;

int option_of(int socket, int option) {
  int value = -1;
  socklen_t size = sizeof value;
  getsockopt(socket, SOL_SOCKET, option, &value, &size);
  return value;
}

std::set<int> udp_sockets() {
  std::set<int> sockets;
  std::error_code without_proc;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", without_proc)) {
    const int file = std::stoi(entry.path().filename());
    if (option_of(file, SO_PROTOCOL) == IPPROTO_UDP) sockets.insert(file);
  }
  return sockets;
}

/// What asking for `wanted_bytes` gives. It can be less than a socket has already.
int granted_bytes() {
  const int trial = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (trial < 0) return 0;
  setsockopt(trial, SOL_SOCKET, SO_SNDBUF, &wanted_bytes, sizeof wanted_bytes);
  const int granted = option_of(trial, SO_SNDBUF);
  close(trial);
  return granted;
}

}  // namespace

void with_large_send_buffers(const std::function<void()>& start) {
  const std::set<int> before = udp_sockets();
  start();
  const int granted = granted_bytes();
  for (const int each : udp_sockets()) {
    if (before.contains(each) || option_of(each, SO_SNDBUF) >= granted) continue;
    setsockopt(each, SOL_SOCKET, SO_SNDBUF, &wanted_bytes, sizeof wanted_bytes);
  }
}

}  // namespace tactus::ros::detail
