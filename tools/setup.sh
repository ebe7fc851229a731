# shellcheck shell=bash disable=SC2034
# The packages and steps that ./dev is made of.

build_packages=(g++ cmake ninja-build ccache libfmt-dev libyaml-cpp-dev nlohmann-json3-dev
  libcli11-dev)
test_packages=(libgtest-dev libgmock-dev librapidcheck-dev libbenchmark-dev git iproute2
  python3-venv spin dpkg-dev file)
# Ubuntu has Chromium only as a snap, so there the browser's test is skipped unless it is installed.
grep -qi ubuntu /etc/os-release || test_packages+=(chromium)
colcon_packages=(colcon python3-colcon-{bash,cmake,library-path,metadata,recursive-crawl,ros})
ros_packages=(python3-venv python3-dev patchelf libtinyxml2-dev libssl-dev libyaml-dev
  liblttng-ust-dev libspdlog-dev)
python_packages=(python3-dev pybind11-dev)
lint_packages=(clang-format-19 clang-tidy-19 shellcheck)

# Lets every clone on a machine share compiled files.
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1

# Installs those of the named packages that are missing.
need() {
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  if ((EUID != 0)); then
    command -v sudo >/dev/null || { echo "Have root run: apt-get install ${missing[*]}" >&2 && exit 1; }
    as_root=(sudo)
  fi
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Prints the prefix of a ROS in its standard place, or else that of the wheels.
ros_prefix() {
  local prefix
  for prefix in /opt/ros/{jazzy,kilted,lyrical} "$PWD/.ros"; do
    [[ ! -f $prefix/setup.bash ]] || break
  done
  echo "$prefix"
}

# Uses the ROS that is sourced, else one in its standard place, else wheels in .ros/.
use_ros() {
  [[ -z ${AMENT_PREFIX_PATH:-} ]] || return 0
  local prefix
  prefix=$(ros_prefix)
  [[ -f $prefix/setup.bash ]] || ./dev ros "$prefix"
  set +u
  # shellcheck disable=SC1091
  source "$prefix/setup.bash"
  set -u
}

# Without rclcpp, the sanitizers check only the parts that need no ROS.
use_sanitizers() {
  if [[ -d $(ros_prefix)/share/rclcpp ]]; then use_ros; fi
  # The default of a second at each test's exit would be most of the run.
  export TSAN_OPTIONS="atexit_sleep_ms=100 suppressions='$PWD/tests/tsan.supp' ${TSAN_OPTIONS:-}"
  # LeakSanitizer guesses the size of a plugin's thread-local block, and crashes if it guesses wrong.
  export ASAN_OPTIONS="intercept_tls_get_addr=0 ${ASAN_OPTIONS:-}"
}

prepare() {
  need "${build_packages[@]}" "${test_packages[@]}" "${python_packages[@]}"
  if [[ $1 != full ]]; then
    use_sanitizers
    return
  fi
  command -v colcon >/dev/null || need "${colcon_packages[@]}"
  use_ros
}

configure() { cmake --preset "$1" -Wno-dev | { grep 'Tactus:' || true; } >&2; }

build() { configure "$1" && cmake --build "build/$1" -j "$(nproc)" --target "${2:-all}" >&2; }
