"""EOS ingest, against a bare binary COPY and ogr2ogr into the same indexed table."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.scale.bench import CRUISES, Bench, Row, empty_bank, gravbank, timed
from gravbank.store.cluster import Cluster


def against_copy(bench: Bench, size: str) -> Iterator[Row]:
    """The tenth, as its 240 files and as one file. Each run starts from an empty table."""
    folder, files = bench.work / "ingest", bench.files("tenth")
    home = empty_bank(bench.home("ingest"))
    many = gravbank(home, "ingest", files)
    columns = psql(
        home, "SELECT 'revision_id,' || array_to_string(columns, ',') FROM extent LIMIT 1"
    )
    psql(home, rf"\copy seadata ({columns}) TO '{folder}/rows.bin' (FORMAT binary)")
    psql(home, rf"\copy seadata ({columns}) TO '{folder}/rows.csv' (FORMAT csv, HEADER)")

    _clear(home)
    copy = timed(
        psql_command(home, rf"\copy seadata ({columns}) FROM '{folder}/rows.bin' (FORMAT binary)")
    )
    _clear(home)
    # The peer gets CSV, which it can read, and the COPY protocol, in one transaction.
    options = ["-append", "-nln", "peer", "-gt", "unlimited"]
    options += ["--config", "PG_USE_COPY", "YES", "-a_srs", "EPSG:4326"]
    options += ["-oo", "X_POSSIBLE_NAMES=longitude", "-oo", "Y_POSSIBLE_NAMES=latitude"]
    psql(home, "CREATE TABLE peer (LIKE seadata INCLUDING ALL)")
    psql(home, "ALTER TABLE peer ADD FOREIGN KEY (revision_id) REFERENCES revision")
    psql(home, "ALTER TABLE peer ALTER geom DROP EXPRESSION")
    ogr = timed(["ogr2ogr", *options, f"PG:{Cluster(home).conninfo()}", folder / "rows.csv"])
    rows = int(psql(home, "SELECT count(*) FROM peer"))

    single = gravbank(empty_bank(home), "ingest", _joined(files, folder / "all.eos"))
    Cluster(home).stop()
    shutil.rmtree(folder)
    for what, run in (f"{CRUISES['tenth']} files", many), ("one file", single):
        yield (
            f"EOS ingest of {rows:,} points in {what}",
            f"{run.seconds:.1f} s, {run.peak_mib:.0f} MiB: {run.seconds / copy.seconds:.2f} times "
            f"a bare COPY ({copy.seconds:.1f} s); ogr2ogr {ogr.seconds:.1f} s",
        )


def growth(bench: Bench, size: str) -> Iterator[Row]:
    """The time per point as the bank grows, and the memory for the whole world in one file.

    The banks that it fills serve the other parts.
    """
    tenth, own = (bench.fill(each).seconds for each in ("tenth", size))
    ratio = own / tenth * CRUISES["tenth"] / CRUISES[size]
    yield f"Ingest of the {size} bank", f"{own:.0f} s: {ratio:.2f} times the tenth's time per point"
    home, joined = bench.home("ingest"), _joined(bench.files(size), bench.work / "all.eos")
    run = gravbank(empty_bank(home), "ingest", "--dry-run", joined)
    work = f"Reading and checking one EOS file of {joined.stat().st_size / 1e9:.1f} GB"
    joined.unlink()
    Cluster(home).stop()
    yield work, f"{run.seconds:.0f} s, {run.peak_mib:.0f} MiB"


def psql_command(home: Path, statement: str) -> list[str]:
    """psql, running one statement on a bank."""
    return ["psql", "-XqAt", "-d", Cluster(home).conninfo(), "-c", statement]


def psql(home: Path, statement: str) -> str:
    """The output of a statement."""
    return timed(psql_command(home, statement)).output.strip()


def _clear(home: Path) -> None:
    psql(home, "SET session_replication_role = replica; TRUNCATE seadata")
    psql(home, "CHECKPOINT")


def _joined(files: Path, target: Path) -> Path:
    with target.open("wb") as whole:
        for path in sorted(files.iterdir()):
            whole.write(path.read_bytes())
    return target


PARTS = {"ingest": against_copy, "ingest-growth": growth}
