# Runs ./dev test in ROS's own images, which have rclcpp. It has not been run on GitHub yet.
name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        distro: [jazzy, lyrical]
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 120
    defaults:
      run:
        shell: bash
    env:
      CCACHE_DIR: /tmp/ccache
      DEBIAN_FRONTEND: noninteractive
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: /tmp/ccache
          key: ccache-${{ matrix.distro }}-${{ github.sha }}
          restore-keys: ccache-${{ matrix.distro }}-
      # The image lacks test_msgs, without which the drop-in's tests would be skipped.
      - name: Install what package.xml names
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths . --ignore-src -y
      # A job does not go through the image's entry point, which would source ROS.
      - name: Test
        run: |
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          ./dev test
