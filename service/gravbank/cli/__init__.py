"""The command line. It acts on the database as its administrator."""

import atexit
import gc
import os
import sys
import threading

#: A command has loaded its modules, and most have ended, by this time.
_LOADING_S = 3.0


def main() -> None:
    """Run `gravbank`, turning errors meant for users into a message and exit status 1."""
    if sys.argv[1:] == ["--version"]:
        print_version()
        return
    if "gravbank.cli.app" not in sys.modules:
        _pause_garbage_collector()
    # Our matrices are small or sparse: BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    from pydantic import ValidationError

    from gravbank.cli.app import build
    from gravbank.errors import GravbankError, explain

    try:
        build(sys.argv[1:2])(prog_name="gravbank")
    except GravbankError as error:
        sys.exit(f"error: {error}")
    except ValidationError as error:
        sys.exit(f"error: {explain(error.errors())}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}")


def print_version() -> None:
    """Print the name and version, which needs none of the commands."""
    from importlib.metadata import version

    print(f"gravbank {version('gravbank')}")


def _pause_garbage_collector() -> None:
    """Keep the collector off the modules while they load and at exit: it would find nothing."""

    def resume() -> None:
        gc.freeze()
        gc.enable()

    gc.disable()
    timer = threading.Timer(_LOADING_S, resume)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)
