"""Keeping Arrow from loading pandas in the commands that do not use it."""

import sys


class _NoPandas:
    """An import finder that refuses pandas."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def keep_arrow_from_pandas() -> None:
    """Let Arrow look for pandas in vain, which it does once, when it makes its first array.

    Loading pandas would be an eighth of an adjustment of a small bank, and more of a preview.
    """
    import pyarrow as pa

    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(finder)
