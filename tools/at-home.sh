#!/usr/bin/env bash
# Runs a command so that its DDS traffic stays on this machine and meets no other ROS system:
# in a network namespace that has only loopback, where that is allowed.
set -euo pipefail
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST ROS_DOMAIN_ID=$((1 + $$ % 100))
export ROS_LOG_DIR=${ROS_LOG_DIR:-${TMPDIR:-/tmp}/tactus-ros-log-$UID}
if unshare --net --mount true 2>/dev/null; then
  # Fast DDS also finds its peers through /dev/shm.
  exec unshare --net --mount sh -c \
    'ip link set lo up multicast on && mount -t tmpfs tmpfs /dev/shm && exec "$@"' sh "$@"
fi
exec "$@"
