"""What `adjust` prints of a version."""

from gravbank.bank.versions.misfit import Misfit
from gravbank.bank.versions.summary import NetworkView, VersionView
from gravbank.cli.version_text import print_version


def version_of(source_count, networks=(), verdict=()):
    misfit = Misfit(**dict.fromkeys(Misfit.model_fields) | {"count": 0})
    return VersionView.model_construct(
        id=1,
        method="joint",
        published=True,
        source_count=source_count,
        external=misfit,
        internal=misfit,
        verdict=list(verdict),
        networks=list(networks),
        review=None,
        duplicates={},
        uncrossed=[],
        excluded=[],
        notes=[],
    )


def test_a_bank_of_land_data_gets_no_empty_table_of_crossovers(capsys):
    print_version(version_of(1))
    assert capsys.readouterr().out.splitlines() == [
        "Adjustment 1: joint, 1 source, published.",
        "",
        "No tracks cross. Land sources get their flags, offsets and terrain corrections.",
    ]


def test_a_floating_sub_network_is_not_lost_among_those_that_the_field_levels(capsys):
    networks = [
        NetworkView(index=index, sources=[str(index)], datum=datum, held=[], floating=index == 20)
        for index, datum in enumerate(["reference field"] * 20 + ["priors"])
    ]
    print_version(version_of(21, networks, ["No two sources cross."]))
    assert capsys.readouterr().out.splitlines()[-2:] == [
        "20 sub-networks: 20 sources, datum reference field",
        "Sub-network 20: 1 source, datum priors (its level floats)",
    ]
