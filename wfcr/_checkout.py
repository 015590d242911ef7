"""For a checkout without symbolic links, as on Windows, where ``wfcr/solvers`` is a plain file."""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

_FOLDERS = ("wfcr.instances", "wfcr.matheuristics", "wfcr.models", "wfcr.solvers")


def find_folders_beside(package_folder: str) -> None:
    """Let these four folders, and no others, be imported from beside the package."""

    class Beside:
        @staticmethod
        def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
            if name in _FOLDERS:
                return PathFinder.find_spec(name, [os.path.dirname(package_folder)])
            return None

    sys.meta_path.append(Beside())
