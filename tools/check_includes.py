"""Fails on an include in src/ that the table of rooms in docs/architecture.md does not allow.

Usage: check_includes.py [CHECKOUT]
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

PAGE = "docs/architecture.md"
SOURCES = {".cpp", ".hpp", ".c", ".h"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
# The room that a header of ROS counts as part of.
ROS_ROOMS = {
    "tactus_rclcpp": re.compile(r"(rclcpp\w*|class_loader)/"),
    "native_ros": re.compile(r"(rcl\w*|rcutils|rcpputils|rmw\w*|rosidl\w*|tracetools|\w+_msgs)/"),
}


def read_rooms(page: str) -> dict[str, set[str]]:
    """For each room: itself, the rooms in the last cell of its row, and what those use."""
    table = page.partition("## Rooms")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|.*\|([^|]*)\|$", table, re.MULTILINE)
    uses = {room: set(re.findall(r"\w+", last)) for room, last in rows}
    allowed: dict[str, set[str]] = {}
    for room in graphlib.TopologicalSorter(uses).static_order():
        if room not in uses:
            raise ValueError(f"the room '{room}' is used, but has no row")
        allowed[room] = {room}.union(*(allowed[used] for used in uses[room]))
    return allowed


def is_public(file: Path, source: Path) -> bool:
    return file.relative_to(source).parts[1:2] == ("include",)


def find_header(name: str, includer: Path, source: Path) -> Path | None:
    folders = [includer.parent, source, *source.glob("*/include")]
    found = ((folder / name).resolve() for folder in folders if (folder / name).is_file())
    return next(found, None)


def flaw_of(name: str, includer: Path, source: Path, allowed: set[str]) -> str | None:
    header = find_header(name, includer, source)
    if header is None:
        owner = next((room for room, names in ROS_ROOMS.items() if names.match(name)), None)
    elif not header.is_relative_to(source):
        return f"{name} lies outside src/"
    elif is_public(includer, source) and not is_public(header, source):
        return f"a public header cannot include {name}, which is not installed"
    else:
        owner = header.relative_to(source).parts[0]
    if owner is None or owner in allowed:
        return None
    return f"{name} needs the room '{owner}', which {PAGE} does not allow here"


def flaws_in(root: Path) -> Iterator[str]:
    source = root / "src"
    try:
        rooms = read_rooms((root / PAGE).read_text(encoding="utf-8"))
    except ValueError as error:  # Also a cycle.
        yield f"{PAGE}: {error}"
        return
    for folder in sorted(filter(Path.is_dir, source.iterdir())):
        if folder.name not in rooms:
            yield f"src/{folder.name}: {PAGE} has no row for this room"
            continue
        for file in sorted(file for file in folder.rglob("*") if file.suffix in SOURCES):
            for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
                include = INCLUDE.match(line)
                if include and (flaw := flaw_of(include[1], file, source, rooms[folder.name])):
                    yield f"{file.relative_to(root)}:{number}: {flaw}"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent
    flaws = list(flaws_in(root.resolve()))
    print("\n".join(flaws) or "includes: all follow the table of rooms")
    return 1 if flaws else 0


if __name__ == "__main__":
    sys.exit(main())
