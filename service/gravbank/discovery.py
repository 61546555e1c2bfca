"""Finding the modules of a package, so that a route, command or table is added by adding a file."""

import importlib
import pkgutil
from types import ModuleType


def modules_of(package: str) -> list[ModuleType]:
    """Import every module directly in a package, in order of name."""
    folders = importlib.import_module(package).__path__
    names = sorted(found.name for found in pkgutil.iter_modules(folders))
    return [importlib.import_module(f"{package}.{name}") for name in names]
