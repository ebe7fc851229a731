"""tools/check_includes.py on small checkouts. The lint runs it on this one."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

TOOL = Path(__file__).resolve().parents[2] / "tools" / "check_includes.py"
PAGE = "## Rooms\n| `low` | a | |\n| `middle` | b | low |\n| `native_ros` | c | middle |\n"
CHECKOUT = {
    "docs/architecture.md": PAGE,
    "src/low/low.hpp": "#include <vector>",
    "src/middle/middle.hpp": "#include <tactus/middle.hpp>",
    "src/middle/include/tactus/middle.hpp": "",
    "src/native_ros/ros.cpp": '#include "low/low.hpp"\n#include <rcl/rcl.h>',
}


def check(changes):
    with tempfile.TemporaryDirectory() as root:
        for name, text in (CHECKOUT | changes).items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(text)
        return subprocess.run([sys.executable, TOOL, root], capture_output=True, text=True)


class Includes(unittest.TestCase):
    def test_a_room_may_use_what_its_rooms_use(self):
        self.assertEqual(check({}).returncode, 0)

    def test_names_each_kind_of_flaw(self):
        for file, text, message in (
            ("src/low/a.cpp", '\n#include "middle/middle.hpp"', "src/low/a.cpp:2: middle/middle"),
            ("src/low/a.cpp", '#include "../middle/middle.hpp"', "the room 'middle'"),
            ("src/low/a.cpp", "# include <tactus/middle.hpp>", "the room 'middle'"),
            ("src/middle/a.cpp", "#include <rcl/rcl.h>", "the room 'native_ros'"),
            ("src/native_ros/a.cpp", "#include <rclcpp/node.hpp>", "the room 'tactus_rclcpp'"),
            ("src/middle/include/tactus/a.hpp", '#include "low/low.hpp"', "not installed"),
            ("src/attic/a.cpp", "", "no row"),
            ("docs/architecture.md", PAGE.replace("a | |", "a | native_ros |"), "cycle"),
            ("docs/architecture.md", PAGE.replace("a | |", "a | cellar |"), "'cellar'"),
        ):
            with self.subTest(text):
                result = check({file: text})
                self.assertEqual(result.returncode, 1)
                self.assertIn(message, result.stdout)


if __name__ == "__main__":
    unittest.main()
