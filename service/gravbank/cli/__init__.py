"""The command line. It acts on the database as its administrator."""

import os
import sys


def main() -> None:
    """Run `gravbank`, turning errors meant for users into a message and exit status 1."""
    # Our matrices are small or sparse: BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
