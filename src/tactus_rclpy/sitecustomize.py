"""Gives unchanged Python nodes the executors of Tactus.

`tactus exec` puts this file's folder first in PYTHONPATH, so every Python process imports it at its
start. It imports nothing of ROS, and passes on to the `sitecustomize` that it hides.
"""

from __future__ import annotations

import os
import sys

TYPE_CHECKING = False  # The module `typing` would take longer to import than all the rest.
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType


def _install() -> None:
    import importlib

    folder = os.path.dirname(os.path.abspath(__file__))
    site = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
    # The folder is PREFIX/lib/tactus/python, perhaps with an architecture after lib.
    packages = [os.path.normpath(f"{folder}/{'../' * depth}{site}") for depth in (3, 4)]
    replaced = {
        "rclpy.executors": ("SingleThreadedExecutor", "MultiThreadedExecutor"),
        "rclpy.experimental.events_executor": ("EventsExecutor",),
    }
    has_failed = False

    def replace(module: ModuleType) -> None:
        """Ours derive from rclpy's, so they are imported only when one is first asked for."""
        stock = {name: vars(module).pop(name) for name in replaced[module.__name__]}
        public = [name for name in vars(module) if not name.startswith("_")]

        def look_up(name: str) -> object:
            nonlocal has_failed
            if name not in stock:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            if not has_failed:
                try:
                    # While ours are being imported, they get rclpy's.
                    return getattr(importlib.import_module("tactus_rclpy.executors"), name)
                except AttributeError:
                    pass
                except ImportError as error:
                    has_failed = True
                    message = f"Python nodes run on rclpy's own executors: {error}"
                    print(f"tactus: warning: {message}", file=sys.stderr)
            return stock[name]

        vars(module).update(__getattr__=look_up, __all__=[*public, *stock])

    class Finder:
        @staticmethod
        def find_spec(
            name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
        ) -> ModuleSpec | None:
            if name != "tactus_rclpy" and name not in replaced:
                return None
            from importlib.machinery import PathFinder

            if name == "tactus_rclpy":  # This installation need not be on the path.
                return PathFinder.find_spec(name, packages)
            spec = PathFinder.find_spec(name, path)
            if spec is None or spec.loader is None:
                return None
            execute = spec.loader.exec_module

            def execute_and_replace(module: ModuleType) -> None:
                execute(module)
                replace(module)

            vars(spec.loader)["exec_module"] = execute_and_replace
            return spec

    sys.meta_path.insert(0, Finder)
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
    ours = sys.modules.pop(__name__)
    try:
        importlib.import_module(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, ours)


_install()
