"""gravbank survey."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gravbank.cli.survey_text import deliver, print_adjustment, print_notes
from gravbank.cli.terminal import (
    EmbargoOption,
    HoldOption,
    Json,
    Revision,
    administered,
    note,
    print_facts,
    print_json,
    print_table,
    progress_bar,
    write_file,
)
from gravbank.errors import InvalidInputError

if TYPE_CHECKING:
    from gravbank.bank.core.access import Caller
    from gravbank.bank.core.connection import Bank
    from gravbank.fieldwork.survey.adjust import ReducedSurvey
    from gravbank.formats.survey.folders import SurveyFile

app = typer.Typer(
    name="survey", help="Land surveys: from the meter's file to gravity.", no_args_is_help=True
)
Out = Annotated[Path, typer.Option("--out", "-o", help="The folder for the results.")]
Id = Annotated[str, typer.Argument(help="The survey's source id.")]
_ALONE, _BANK = "With no database", "In the bank"
_RESULTS = Path("results")


@app.command(rich_help_panel=_ALONE)
def run(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="PLAN|FILES...", help="A survey.toml, or the meters' files and field books."
        ),
    ],
    base: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=GRAVITY,SD",
            help="A known station with its gravity and error in mGal, if there is no plan. The "
            "error is 0.05 unless given.",
        ),
    ] = None,
    coordinates: Annotated[
        Path | None, typer.Option(help="A table of the stations' positions, if there is no plan.")
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A setting, such as clock_offset_h=2, if there is no plan.",
        ),
    ] = None,
    out: Out = _RESULTS,
    json: Json = False,
) -> None:
    """Go from the meters' files to adjusted stations in one step.

    Given the files themselves, it also writes the plan that it used.
    """
    from gravbank.fieldwork.survey.direct import is_plan, prepare_files
    from gravbank.fieldwork.survey.run import prepare_run

    if not any(map(is_plan, files)):
        survey = prepare_files(
            files, out, bases=base or (), coordinates=coordinates, settings=set_ or ()
        )
    elif len(files) > 1 or base or coordinates or set_:
        raise InvalidInputError("A plan is run alone: put other files and settings in it.")
    else:
        survey = prepare_run(_file(files[0]))
    _adjust(survey, out, json)


@app.command(rich_help_panel=_ALONE)
def change(
    first: Annotated[Path, typer.Argument(help="The earlier survey.toml or NAME_gradj3.inp.")],
    second: Annotated[Path, typer.Argument(help="The later one.")],
    relative_to: Annotated[
        str | None, typer.Option(metavar="ID", help="A station that is taken to be stable.")
    ] = None,
    out: Out = _RESULTS,
    json: Json = False,
) -> None:
    """Give the change of gravity between two campaigns, with its error."""
    from gravbank.fieldwork.survey.project import compare_campaigns

    control = _file(first)
    outcome = compare_campaigns(control, _file(second), relative_to)
    if deliver(outcome, out, control, json):
        rows = [
            (x["station"], f"{x['change_mgal']:z8.4f}", f"{x['sd_mgal']:7.4f}", x["significant"])
            for x in outcome.summary["stations"]
        ]
        print_table(("station", "change_mgal", "sd_mgal", "significant"), rows)


@app.command(rich_help_panel=_ALONE)
def convert(
    file: Annotated[Path, typer.Argument(help="A meter's file, a field book or CG5FORM's .inp.")],
    out: Out = Path(),
    inf: Annotated[
        Path | None,
        typer.Option(help="The file of heights and pressures. Default: FILE's own .inf."),
    ] = None,
    clock_offset_h: Annotated[
        float, typer.Option(help="Hours that the clock was ahead of UTC.", min=-8784, max=8784)
    ] = 0,
    height_m: Annotated[
        float | None, typer.Option(help="The meter's height, where none is given.")
    ] = None,
    set_gap_h: Annotated[
        float, typer.Option(min=0, help="A longer pause than this starts a new set.")
    ] = 8,
    line_in_station: Annotated[
        bool, typer.Option("--line-in-station", help="Name the stations LINE-STATION.")
    ] = False,
    json: Json = False,
) -> None:
    """Turn a meter's file into an .obs file, in UTC and with no tide correction."""
    from gravbank.fieldwork.survey.gravs2 import BLANK_INF, convert
    from gravbank.formats.survey.meter_files import MeterConversion

    height_m = math.nan if height_m is None else height_m
    conversion = MeterConversion(
        clock_offset_h, set_gap_h, height_m, line_in_station=line_in_station
    )
    source = _file(file)
    outcome = convert(source, _file(inf) if inf else None, conversion)
    if BLANK_INF in outcome.files and (out / BLANK_INF).exists():
        del outcome.files[BLANK_INF]
        outcome.notes.append(f"{out / BLANK_INF} may hold your work, and was left as it is")
    if deliver(outcome, out, source, json):
        print_facts(outcome.summary)


@app.command(rich_help_panel=_ALONE)
def reduce(
    control: Annotated[Path, typer.Argument(help="The grredu3.inp.")],
    out: Out = _RESULTS,
    json: Json = False,
) -> None:
    """Correct readings for tides, height, pressure and calibration, as GRREDU3 does."""
    from gravbank.fieldwork.survey.gravs2 import reduce

    file = _file(control)
    outcome = reduce(file)
    if deliver(outcome, out, file, json):
        print_facts(outcome.summary)


@app.command(rich_help_panel=_ALONE)
def adjust(
    control: Annotated[Path, typer.Argument(help="The NAME_gradj3.inp.")],
    out: Out = _RESULTS,
    json: Json = False,
) -> None:
    """Adjust reduced readings, as GRADJ3 does.

    A .redu file that `reduce` left in the results' folder is used in place of an older one.
    """
    from gravbank.fieldwork.survey.gravs2 import prepare_adjustment, reduced_in

    file = _file(control)
    _adjust(prepare_adjustment(file, reduced_in(out, file)), out, json)


@app.command(rich_help_panel=_ALONE)
def gradient(
    control: Annotated[Path, typer.Argument(help="The wzz2.inp.")],
    out: Out = _RESULTS,
    json: Json = False,
) -> None:
    """Model gravity along the vertical above a mark, as WZZ2 does."""
    from gravbank.fieldwork.survey.gravs2 import gradient

    file = _file(control)
    outcome = gradient(file)
    if deliver(outcome, out, file, json):
        print_facts(outcome.summary)


@app.command(rich_help_panel=_BANK)
def submit(
    path: Annotated[
        Path, typer.Argument(help="A survey.toml or NAME_gradj3.inp, or a folder or zip with one.")
    ],
    source: Annotated[
        str | None, typer.Option(help="The source's id. Default: the survey's name.")
    ] = None,
    control: Annotated[str | None, typer.Option(help="Which file of a folder to run.")] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Add a revision to a source whose content differs.")
    ] = False,
    confidentiality: Annotated[
        int | None, typer.Option(help="0 open, 1 on authorisation, 2 classified.")
    ] = None,
    hold: HoldOption = False,
    embargo_until: EmbargoOption = None,
    height_sd_m: Annotated[float, typer.Option(help="The error of the stations' heights.")] = 0,
    json: Json = False,
) -> None:
    """Adjust a survey on the bank's reference stations, and keep it as a land source."""
    from gravbank.bank.survey.submitting import submission, survey_on_disk
    from gravbank.bank.survey.views import SurveyOptions

    given, named = survey_on_disk(path)
    options = SurveyOptions(
        source=source,
        control=named or control,
        replace=replace,
        confidentiality=confidentiality,
        hold=hold,
        embargo_until=embargo_until,
        height_sd_m=height_sd_m,
    )
    with administered() as (bank, caller):
        _run_job(bank, caller, submission(bank, caller, given, options), json)


@app.command(rich_help_panel=_BANK)
def readjust(
    source: Id,
    files: Annotated[
        list[Path] | None, typer.Argument(help="Files that replace their kept namesakes.")
    ] = None,
    json: Json = False,
) -> None:
    """Adjust a survey again with today's reference values, as a new revision."""
    from gravbank.bank.survey.submitting import files_on_disk, resubmission

    changed = files_on_disk(files or [])
    with administered() as (bank, caller):
        _run_job(bank, caller, resubmission(bank, caller, source, changed), json)


@app.command("list", rich_help_panel=_BANK)
def list_(json: Json = False) -> None:
    """List the surveys."""
    from gravbank.bank.survey import promotions, results

    with administered() as (bank, caller):
        found = results.listed(bank, caller, limit=sys.maxsize).items
        if count := sum(one.too_small for one in promotions.promoted(bank, caller)):
            note(f"{count} promoted station(s) have too small an error: see `survey promoted`.")
    if json:
        print_json(found)
        return
    rows = [
        (it.id, it.revision, it.statistics.stations, it.statistics.residual_rms_ugal, it.meters)
        for it in found
    ]
    print_table(("id", "revision", "stations", "residual_rms_ugal", "meters"), rows)


@app.command(rich_help_panel=_BANK)
def show(
    source: Id,
    revision: Revision = None,
    out: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .zip to write the result files to.")
    ] = None,
    json: Json = False,
) -> None:
    """Show a survey's stations and statistics."""
    from gravbank.bank.core import files
    from gravbank.bank.survey import results

    with administered() as (bank, caller):
        survey = results.describe(bank, caller, source, revision)
        page = results.station_page(
            bank, caller, source, revision, None, survey.statistics.stations
        )
        if out:
            write_file(
                out, files.content(bank, results.results_file(bank, caller, source, revision))
            )
    summary = survey.model_dump() | {"stations": page.model_dump()["items"]}
    if json:
        print_json(summary)
    else:
        print_notes(survey.notes)
        print_adjustment(summary)


@app.command(rich_help_panel=_BANK)
def promote(
    source: Id,
    station: Annotated[str, typer.Argument(help="The station's id in the survey.")],
    number: Annotated[
        str | None, typer.Option(help="The reference station's number. Default: the station's id.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The reference station's name. Default: the station's name.")
    ] = None,
) -> None:
    """Make a reference station of one of a survey's stations."""
    from gravbank.bank.survey import promotions
    from gravbank.bank.survey.views import Promotion

    with administered() as (bank, caller):
        asked = Promotion(station=station, number=number, name=name)
        made = promotions.promote(bank, caller, source, asked)
    note(f"Reference station {made.number}: {made.gravity_mgal:.4f} mGal.")


@app.command(rich_help_panel=_BANK)
def promoted(json: Json = False) -> None:
    """List the promoted stations, and mark those whose error is too small.

    To mend one, `readjust` its survey and `promote` it again.
    """
    from gravbank.bank.survey import promotions

    with administered() as (bank, caller):
        found = promotions.promoted(bank, caller)
    if json:
        print_json(found)
        return
    rows = [
        (x.number, x.survey, f"{x.gravity_sd_mgal or 0:.4f}", f"{x.least_sd_mgal:.4f}", x.reason)
        for x in found
    ]
    print_table(("number", "survey", "sd_mgal", "least_sd_mgal", "too small, as"), rows)


def _run_job(bank: "Bank", caller: "Caller", parameters: dict[str, Any], json: bool) -> None:
    from gravbank.jobs.inline import run_now

    with progress_bar() as progress:
        result = run_now(bank, caller, "survey", parameters, progress).result or {}
    if json:
        print_json(result)
    else:
        print_notes(result.pop("notes"))
        print_facts({name: result[name] for name in ("source", "state", "revision", "stations")})


def _file(path: Path) -> "SurveyFile":
    from gravbank.formats.survey.folders import SurveyFile

    return SurveyFile.on_disk(path)


def _adjust(survey: "ReducedSurvey", out: Path, json: bool) -> None:
    from gravbank.fieldwork.survey.adjust import adjust
    from gravbank.formats.survey.tables import station_table

    outcome, listing = adjust(survey)
    outcome.summary["stations"] = station_table(listing).to_pylist()
    if deliver(outcome, out, survey.control, json):
        print_adjustment(outcome.summary)
