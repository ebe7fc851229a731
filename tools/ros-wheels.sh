#!/usr/bin/env bash
# Installs ROS 2 Jazzy (up to rcl and rclpy, no rclcpp) from wheels into the folder $1.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
prefix=$(realpath -m "${1:?usage: ros-wheels.sh DIR}")

[ -x "$prefix/bin/pip" ] || /usr/bin/python3 -m venv "$prefix"
"$prefix/bin/pip" install --quiet --disable-pip-version-check --use-pep517 -r "$here/ros-wheels.txt"

python_value() { "$prefix/bin/python" -c "import numpy, sysconfig; print($1)"; }
packages=$(python_value 'sysconfig.get_path("purelib")')
includes=$(python_value 'sysconfig.get_path("include") + ";" + numpy.get_include()')

# The wheels name folders of the machine that built them.
sed -i -E "s|\"/opt/python/[^\"]*\"|\"$includes\"|" "$prefix"/share/*/cmake/export_*_pyExport.cmake
sed -i -E 's|/usr/lib64/libtinyxml2.so;||' "$prefix/share/fastrtps/cmake/fastrtps-shared-targets.cmake"

# Their bundled libraries lie off the library path.
for library in "$packages"/ros_*.libs/*; do ln -sfr "$library" "$prefix/lib/"; done

# Their C libraries ask for Python bindings, which a C++ program cannot link.
for library in "$prefix"/lib/*.so*; do
  [[ -L $library || $library == *_py.so ]] && continue
  for needed in $(patchelf --print-needed "$library" | grep '__rosidl_generator_py' || true); do
    patchelf --remove-needed "$needed" "$library"
  done
done

cat >"$prefix/setup.bash" <<SETUP
export ROS_DISTRO=jazzy ROS_VERSION=2
export PATH="$prefix/bin:\$PATH"
export AMENT_PREFIX_PATH="$prefix\${AMENT_PREFIX_PATH:+:\$AMENT_PREFIX_PATH}"
export CMAKE_PREFIX_PATH="$prefix\${CMAKE_PREFIX_PATH:+:\$CMAKE_PREFIX_PATH}"
export LD_LIBRARY_PATH="$prefix/lib\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}"
SETUP
echo "ROS 2 Jazzy is in $prefix; use it with: source $prefix/setup.bash"
