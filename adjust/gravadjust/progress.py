"""How long work tells its caller where it is."""

from collections.abc import Callable

#: Called with a stage's name, the amount done and its total. It may raise to stop the work.
#: A stage's name never names a source: it is shown to people who may not see that source.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The progress callback that reports nothing."""
