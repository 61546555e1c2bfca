import stat

import pytest

from gravbank.bank.admin import backups
from gravbank.errors import ConflictError, InvalidInputError
from gravbank.store import dumps
from gravbank.store.models import all_tables
from tests.support.banks import add_line, adjust, extracted


def everything(bank):
    with bank.database.connect() as connection:
        return {
            name: connection.execute(f"SELECT t::text FROM {name} t ORDER BY 1").fetchall()
            for name in all_tables().tables
            # The cache of the adjustment is made again, not backed up.
            if name != "interim"
        }


@pytest.fixture
def newer_pg_restore(tmp_path, monkeypatch):
    """Make pg_restore start its script as those of PostgreSQL 17 and later do."""
    find, wrapper = dumps._program, tmp_path / "pg_restore"

    def program(database, name):
        if name != "pg_restore":
            return find(database, name)
        edit = "sed '/^SET lock_timeout/a SET transaction_timeout = 0;'"
        wrapper.write_text(f'#!/bin/bash\nset -o pipefail\n{find(database, name)} "$@" | {edit}\n')
        wrapper.chmod(0o700)
        return str(wrapper)

    monkeypatch.setattr(dumps, "_program", program)


@pytest.mark.usefixtures("newer_pg_restore")
def test_a_backup_restores_the_whole_bank_or_changes_nothing(bank, new_bank, cli, auth, tmp_path):
    (tmp_path / "east.xyz").write_text(
        "".join(f"{x / 20 - 1.01:.2f} 0.0 {7 + x % 2}\n" for x in range(41))
    )
    cli("ingest", tmp_path / "east.xyz")
    add_line(bank, "north", (0, -1.01), (0, 1), -3.0, level=2)
    cli("flag", "add", "north", 2)
    cli("adjust", "--method", "bias", "--publish")
    auth("reader")
    file, cut = tmp_path / "bank.dump", tmp_path / "cut.dump"
    cli("db", "backup", file)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    cut.write_bytes(file.read_bytes()[:-200])

    with new_bank() as other:
        add_line(other, "own", (0, 0), (1, 0))
        before = everything(other)
        with pytest.raises(ConflictError, match="not empty"):
            backups.restore(other.settings, file)
        for broken in cut, tmp_path / "east.xyz":
            with pytest.raises(InvalidInputError, match=broken.name):
                backups.restore(other.settings, broken, replace=True)
        assert everything(other) == before

        backups.restore(other.settings, file, replace=True)
        assert everything(other) == everything(bank)
        assert extracted(other, "free_air_mgal", bbox="-1,-1,0.5,0.5") == extracted(
            bank, "free_air_mgal", bbox="-1,-1,0.5,0.5"
        )
        add_line(other, "next", (0.5, -1.01), (0.5, 1))
        assert adjust(other) == 2
