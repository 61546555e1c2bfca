"""Measure gravbank at the size of the world's data, side by side with its peers.

    python -m benchmarks.scale WORK [--only PART...] [--size tenth|whole]

It needs gmt, gdal-bin, curl, the folder ../shared, 25 GB under WORK and an otherwise idle machine.
"""

import argparse
from pathlib import Path

from benchmarks.scale import adjusting, crowding, ingesting, serving, x2sys
from benchmarks.scale.bench import CRUISES, Bench
from gravbank.store.cluster import Cluster

#: Each part is a function of the bench and the size of the bank, and yields rows.
PARTS = ingesting.PARTS | x2sys.PARTS | adjusting.PARTS | crowding.PARTS | serving.PARTS


def main() -> None:
    """Print a Markdown table, a row as soon as it is measured."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "work", type=Path, help="a folder for the banks, which a later run uses again"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--size", choices=CRUISES, default="whole")
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).resolve().parents[3] / "shared"
    )
    parser.add_argument("--keep-running", action="store_true", help="leave the banks' clusters up")
    arguments = parser.parse_args()
    bench = Bench(arguments.work.resolve(), arguments.shared.resolve())
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    try:
        for name in arguments.only:
            for row in PARTS[name](bench, arguments.size):
                met = {None: "", True: "yes", False: "no"}[row.met]
                print(f"| {row.work} | {row.measured} | {row.target} | {met} |", flush=True)
    finally:
        for home in [] if arguments.keep_running else bench.work.glob("*/home"):
            Cluster(home).stop()


if __name__ == "__main__":
    main()
