"""Where tests and benchmarks find the real data, which is not in the repository."""

import os
from pathlib import Path

#: The folder that GRAVBANK_SHARED names, or else `shared` beside the checkout.
SHARED = Path(
    os.environ.get("GRAVBANK_SHARED") or Path(__file__).resolve().parents[2] / "shared"
).resolve()


def missing(*paths: str) -> str | None:
    """Say which of these files or folders of `SHARED` is absent and how to get it, if any is."""
    for path in paths:
        if not (SHARED / path).exists():
            return (
                f"{SHARED / path} does not exist. Set GRAVBANK_SHARED to the folder of real data, "
                "whose files docs/evidence.md lists."
            )
    return None


def can_measure(what: str, *paths: str) -> bool:
    """Tell whether these paths of `SHARED` exist. If not, print that `what` is left out."""
    if reason := missing(*paths):
        print(f"Left out: {what}. {reason}", flush=True)
    return not reason
