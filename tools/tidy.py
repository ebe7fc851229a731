"""Runs clang-tidy on a build's files, skipping those that it has passed in the same form before.

Usage: tidy.py BUILD_FOLDER [PART_OF_A_PATH ...]
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TIDY = "clang-tidy-19"
ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "tactus" / "tidy"


def fingerprint(entry: dict[str, str]) -> str:
    """Hashes the command, the settings and every file that the unit includes."""
    command = re.sub(r" -o \S+", "", entry["command"])
    listing = subprocess.run(
        [*shlex.split(command), "-M"], cwd=entry["directory"], capture_output=True, text=True
    )
    files = shlex.split(listing.stdout.replace("\\\n", " "))[1:] or [entry["file"]]
    settings = [folder / ".clang-tidy" for folder in Path(entry["file"]).parents]
    digest = hashlib.sha256((TIDY + command.replace(str(ROOT), "")).encode())
    for file in [*map(Path, files), *filter(Path.exists, settings)]:
        digest.update(file.read_bytes())
    return digest.hexdigest()


def passes(build: Path, entry: dict[str, str]) -> bool:
    mark = PASSED / fingerprint(entry)
    if mark.exists():
        return True
    options = ["--quiet", "--extra-arg=-Wno-unknown-warning-option", f"-p={build}"]
    result = subprocess.run([TIDY, *options, entry["file"]], capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
        return False
    mark.touch()
    return True


def is_ours(unit: Path, build: Path) -> bool:
    """Of the generated units, only those that join our files into one count."""
    return not unit.is_relative_to(build) or unit.parent.name == "Unity"


def main() -> int:
    build, wanted = Path(sys.argv[1]).resolve(), sys.argv[2:] or [""]
    entries = {
        entry["file"]: entry
        for entry in json.loads((build / "compile_commands.json").read_text())
        if is_ours(Path(entry["file"]), build) and any(part in entry["file"] for part in wanted)
    }
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda entry: passes(build, entry), entries.values()))
    print(f"clang-tidy: {results.count(False)} of {len(results)} files have findings")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
