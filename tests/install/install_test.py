"""Installs Tactus in one way, and runs a user's programs on it outside the checkout.

Usage: install_test.py WAY BUILD_FOLDER PART...

Where Tactus is built anew, it is with the flags and relative paths of BUILD_FOLDER, so that ccache
has every object already.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[2]
WAY, BUILD, PARTS = sys.argv[1], Path(sys.argv[2]), sys.argv[3:]
LIBRARIES = [part for part in PARTS if part != "rclpy"]
PYTHON_NODE = [sys.executable, ROOT / "examples/python/one_line.py"]
PYTHONPATH = os.environ.get("PYTHONPATH", "")
CACHE = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M))
VERSION = CACHE["CMAKE_PROJECT_VERSION"]
SHARED = ["BUILD_TYPE", "CXX_COMPILER_LAUNCHER", "CXX_FLAGS", "CXX_FLAGS_RELEASE"]
SETTINGS = [f"-DCMAKE_{key}={CACHE.get('CMAKE_' + key, '')}" for key in SHARED]
SETTINGS += ["-G" + CACHE["CMAKE_GENERATOR"], "-Wno-dev"]
HAS_ROS = "ros" in LIBRARIES
WITH_ROS = "-DTACTUS_WITH_ROS=" + ("ON" if HAS_ROS else "OFF")
HAS_CONTAINER = (BUILD / "bin/component_container").exists()
NO_ROS = {"AMENT_PREFIX_PATH": "", "CMAKE_PREFIX_PATH": "", "LD_LIBRARY_PATH": ""}
NO_ROS["PATH"] = os.defpath + ":" + str(Path(CACHE["CMAKE_COMMAND"]).parent)


def run(*command, fails=False, **variables):
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=os.environ | variables
    )
    output = done.stdout.decode()
    assert (done.returncode != 0) == fails, f"{command} gave {done.returncode}:\n{output}"
    return output


def skip_without(program):
    if shutil.which(program) is None:
        print(f"skipped: {program} is not installed")
        sys.exit(77)


def copy_tactus(to):
    shutil.copytree(ROOT, to, ignore=shutil.ignore_patterns("build", ".*"))


def copy_user():
    shutil.copytree(ROOT / "tests/install/user", "user")
    shutil.copy(ROOT / "examples/native/lidar.cpp", "user/native.cpp")
    if HAS_ROS:
        shutil.copy(ROOT / "examples/ros/talker.cpp", "user/talker.cpp")
    if "rclcpp" in LIBRARIES:
        shutil.copy(ROOT / "examples/rclcpp/one_line.cpp", "user/drop_in.cpp")


def run_user(folder, *launcher):
    run(*launcher, f"{folder}/native")
    if HAS_ROS:
        assert "hello on /chatter" in run(*launcher, f"{folder}/talker")
    if "rclcpp" in LIBRARIES:
        assert "heard 3" in run(*launcher, f"{folder}/drop_in")
    else:
        print("The drop-in was left out: rclcpp is not installed.")


def build_user(folder, *options):
    run("cmake", "-S", "user", "-B", folder, *SETTINGS, *options)
    run("cmake", "--build", folder)
    run_user(folder)


def check_program(prefix):
    program = prefix / "bin/tactus"
    assert run(program, "--version", **NO_ROS) == f"tactus {VERSION}\n"
    system = prefix / "share/tactus/systems/nobleo.yaml"
    command = [program, "run", system, "--duration", "100ms", "--json"]
    assert json.loads(run(*command, "--virtual-time", **NO_ROS))["received"] == 1000
    assert str(prefix) in run(program, "exec", "grep", "libtactus_preload", "/proc/self/maps")
    if HAS_ROS:
        assert '"published"' in run(*command, "--ros")
    if "rclpy" in PARTS:
        (packages,) = prefix.glob("lib/python3*/site-packages")
        assert (packages / "tactus_rclpy/py.typed").exists()
        assert "heard 3" in run(*PYTHON_NODE, PYTHONPATH=f"{packages}:{PYTHONPATH}")
        code = "from rclpy.executors import SingleThreadedExecutor as it; import inspect"
        code += "; print(inspect.getfile(it))"
        assert str(packages) in run(program, "exec", "--", PYTHON_NODE[0], "-c", code)


def check_files(prefix):
    for library in LIBRARIES:
        name = "libtactus" + ("" if library == "tactus" else "_" + library)
        (file,) = prefix.glob(f"lib*/**/{name}.so.{VERSION}")
        assert f"[{name}.so.{VERSION.split('.')[0]}]" in run("readelf", "-d", file)
    assert ElementTree.parse(prefix / "share/tactus/package.xml").findtext("version") == VERSION
    for header in prefix.glob("include/**/*.hpp"):
        for name in re.findall(r'#include (?:"|<(?=tactus|fmt))([^">]+)', header.read_text()):
            assert (prefix / "include" / name).exists(), f"{header} needs {name}"
    for script in prefix.rglob("*.cmake"):
        assert str(ROOT) not in script.read_text(), f"{script} names the checkout"


def cmake_install():
    run("cmake", "--install", BUILD, "--prefix", "before")
    prefix = Path("before").rename("moved prefix").resolve()
    check_files(prefix)
    check_program(prefix)
    find = f"-DCMAKE_PREFIX_PATH={prefix}"
    build_user("build", find, "-DCOMPONENTS=" + ";".join(LIBRARIES))
    if "rclcpp" in LIBRARIES:
        assert "warning" not in run(prefix / "bin/tactus", "exec", "build/drop_in")

    configure = ["cmake", "-S", "user", "-B", "plain", *SETTINGS, find]
    run(*configure, **NO_ROS)
    run("cmake", "--build", "plain", **NO_ROS)
    run("plain/native", **NO_ROS)
    refusal = " ".join(run(*configure, "-DCOMPONENTS=rclcpp", fails=True, **NO_ROS).split())
    assert ("source a ROS 2" if "rclcpp" in LIBRARIES else "built without") in refusal, refusal


def debian_package():
    skip_without("dpkg-shlibdeps")
    output = run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path("packed").resolve())
    assert "CMake Warning" not in output, output
    (package,) = Path("packed").glob("*.deb")
    libraries = run("dpkg-deb", "--info", package, "shlibs").splitlines()
    assert len(libraries) == len(LIBRARIES), libraries
    assert re.fullmatch(rf"libtactus \d+ \S*tactus \(>= {VERSION}\)", libraries[0]), libraries
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert "libyaml-cpp" in depends and "tactus" not in depends, depends
    assert ("-rclcpp" in depends) == ("rclcpp" in LIBRARIES), depends
    run("dpkg-deb", "--extract", package, "root")
    (prefix,) = Path("root").resolve().glob("opt/ros/*" if HAS_ROS else "usr")
    check_files(prefix)
    check_program(prefix)
    build_user("build", f"-DCMAKE_PREFIX_PATH={prefix}")


def fetch_content():
    skip_without("git")
    copy_tactus("origin")
    git = ["git", "-C", "origin", "-c", "user.name=test", "-c", "user.email=test@tactus.example"]
    for step in ["init --initial-branch=main", "add .", "commit --no-gpg-sign --message=Tactus"]:
        run(*git, *step.split(), GIT_CONFIG_GLOBAL=os.devnull)
    options = [f"-DTACTUS_URL={Path('origin').resolve().as_uri()}"]
    options += [f"-DFETCHCONTENT_BASE_DIR={Path('fetched').resolve()}"]
    run("cmake", "-S", "user", "-B", "first", *SETTINGS, *options, "-DTACTUS_WITH_ROS=OFF")
    assert "BUILD_TESTING" not in Path("first/CMakeCache.txt").read_text()
    # Cloning empties its folder, so the build in ccache's usual place comes second.
    build_user("fetched/tactus-src/build/user", *options, WITH_ROS)


def colcon():
    skip_without("colcon")
    copy_tactus("tactus")
    build = ["colcon", "build", "--paths", "tactus", "user", "--build-base", "tactus/build"]
    run(*build, "--cmake-args", *SETTINGS, WITH_ROS)
    sourced = ["bash", "-c", '. install/setup.bash && exec "$@"', "bash"]
    run_user("install/user/bin", *sourced)
    assert run(*sourced, "tactus", "--version") == f"tactus {VERSION}\n"
    if "rclpy" in PARTS:
        assert "heard 3" in run(*sourced, *PYTHON_NODE)
    if not HAS_CONTAINER:
        print("The container was left out: rclcpp_components is not installed.")
        return
    # This is how launch files and `ros2 run` find a program.
    lookup = "import ament_index_python as index; print(index.get_package_prefix('tactus'))"
    prefix = Path(run(*sourced, "python3", "-c", lookup).strip())
    assert prefix == Path("install/tactus").resolve()
    assert "--executor-type" in run(*sourced, prefix / "lib/tactus/component_container", "--help")


WAYS = {
    "CMakeInstall": cmake_install,
    "DebianPackage": debian_package,
    "FetchContent": fetch_content,
    "Colcon": colcon,
}

with tempfile.TemporaryDirectory() as scratch:
    os.chdir(scratch)
    os.environ.update(CCACHE_BASEDIR=os.getcwd(), CCACHE_NOHASHDIR="1")
    os.environ.pop("TACTUS_SCHEDULE", None)
    copy_user()
    WAYS[WAY]()
