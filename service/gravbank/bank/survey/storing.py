"""The survey job: from kept files to a revision of a land source, with its results beside it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gravadjust.geodesy.anomalies import CRUST_KG_M3, FREE_AIR_MGAL_PER_M, PLATE_MGAL
from gravadjust.land.network_model import listed
from gravadjust.progress import Progress
from gravbank.bank.core import files, journal
from gravbank.bank.core.access import Caller, visible
from gravbank.bank.core.connection import Bank
from gravbank.bank.ingest.from_table import ingest_table
from gravbank.bank.ingest.options import IngestOptions
from gravbank.bank.ingest.uploads import SubmittedFile, restored
from gravbank.bank.sources import catalogue
from gravbank.bank.survey.reference_stations import with_references
from gravbank.bank.survey.views import Submitted, SurveyOptions
from gravbank.errors import InvalidInputError, UnavailableError
from gravbank.fieldwork.survey.adjust import ReducedSurvey, SurveyOutput, adjust
from gravbank.fieldwork.survey.positions import STALE_POSITION
from gravbank.fieldwork.survey.project import control_in, prepare
from gravbank.formats import archives
from gravbank.formats.points.reading import SourceHeader
from gravbank.formats.survey import tables
from gravbank.formats.survey.folders import MemoryTree
from gravbank.formats.survey.listing import Listing
from gravbank.store.sources import SURVEY_FORMAT
from gravbank.store.stations import promoted

#: What a meter's own receiver, or a height typed from a map, is good to.
_ROUGH_HEIGHT_SD_M = 10.0


def store_survey(
    bank: Bank, caller: Caller, file_id: int, options: SurveyOptions, progress: Progress
) -> Submitted:
    """Process a kept survey and store it. Run again, it finds the source unchanged."""
    caller.require("curator")
    with restored(bank, [file_id]) as (file,):
        try:
            progress("Reducing", 0, 3)
            upload = MemoryTree(archives.unpack(file.path, file.name))
            survey = prepare(control_in(upload, options.control))
            source_id = options.source or survey.printing.project
            earlier = _earlier_references(bank, caller, source_id)
            survey = with_references(bank, survey, source_id, earlier)
            survey = replace(survey, notes=[*survey.notes, *_place_notes(survey)])
            progress("Adjusting", 1, 3)
            outcome, listing = adjust(survey)
        except (InvalidInputError, UnavailableError) as error:
            _journal_refusal(bank, caller, file, options, str(error))
            raise
        progress("Storing", 2, 3)
        details = _kept_results(bank, source_id, survey, outcome, listing)
        numbers = sorted({survey.references[value.station] for value in listing.network.fixed})
        about: dict[str, Any] = {
            "instrument": ", ".join(details["meters"]),
            "reference_stations": numbers,
        }
        header = SourceHeader(
            id=source_id,
            kind="land",
            formula="grs67",
            datum="igsn71",
            metadata=about,
            details={"survey": details | {"height_sd_m": options.height_sd_m}},
        )
        report = ingest_table(
            bank,
            caller,
            header,
            _points(survey, listing, options.height_sd_m),
            format=SURVEY_FORMAT,
            options=IngestOptions(
                **options.model_dump(
                    include={"replace", "confidentiality", "hold", "embargo_until"}
                )
            ),
            file=file,
            # With the names of the details, what the first release adjusted counts as changed.
            identity=repr((file.checksum, options.control, survey.fixed, [*details])),
        )
    # A revised reference station corrects the sources that list it, so the list must be true.
    if catalogue.describe(bank, caller, source_id).reference_stations != numbers:
        catalogue.edit(bank, caller, source_id, catalogue.SourceEdit(reference_stations=numbers))
    return Submitted(
        source=source_id,
        state=report.state,
        revision=report.revision or 0,
        stations=report.records_kept,
        notes=[
            *outcome.notes,
            *report.warnings,
            *(_promotion_notes(bank, source_id) if report.state == "replaced" else ()),
        ],
    )


def _promotion_notes(bank: Bank, source_id: str) -> list[str]:
    """Name the reference stations that a new revision leaves at the values of an earlier one."""
    with bank.transaction() as session:
        numbers = [one.number for one in promoted(session) if one.source_id == source_id]
    note = (
        "these reference stations keep the values of an earlier revision until you promote them "
        f"again: {listed(numbers)}"
    )
    return [note] if numbers else []


def _earlier_references(bank: Bank, caller: Caller, source_id: str) -> dict[str, str]:
    with bank.transaction() as session:
        held = visible(session, caller, ids=[source_id])
    if not held or held[0].revision.format != SURVEY_FORMAT:
        return {}
    return {one["station"]: one["reference"] for one in held[0].revision.details["survey"]["fixed"]}


def _place_notes(survey: ReducedSurvey) -> list[str]:
    places = survey.stations
    lost = [name for name, at in places.items() if math.isnan(at.latitude + at.height_m)]
    if len(lost) == len(places):
        is_stale = any(note.startswith(STALE_POSITION) for note in survey.notes)
        raise InvalidInputError(
            "No station has a position and a height, which a source needs: set `coordinates` in "
            "survey.toml, or send each grredu3.inp with its coordinate file."
            + " One position was typed for several stations, and so places none."
            * is_stale
        )
    notes = []
    if lost:
        notes.append(f"no position or no height, so not in the source: {listed(sorted(lost))}")
    if survey.rough_heights:
        notes.append(
            f"heights are the meter's own, taken to be good to {_ROUGH_HEIGHT_SD_M:g} m or "
            f"{_ROUGH_HEIGHT_SD_M * FREE_AIR_MGAL_PER_M:.0f} mGal of anomaly: "
            + listed(sorted(survey.rough_heights))
        )
    return notes


def _points(survey: ReducedSurvey, listing: Listing, height_sd_m: float) -> pa.Table:
    """The stations that have a place. An anomaly's error is that of gravity and of the height."""
    table = tables.station_table(listing)
    table = table.filter(pc.and_(table["latitude"].is_valid(), table["height_m"].is_valid()))
    rough = np.array([name in survey.rough_heights for name in table["station"].to_pylist()])
    height_sd = np.where(rough, max(_ROUGH_HEIGHT_SD_M, height_sd_m), height_sd_m)
    sd_mgal = table["sd_mgal"].to_numpy()
    bouguer_mgal_per_m = FREE_AIR_MGAL_PER_M - PLATE_MGAL * CRUST_KG_M3
    return pa.table(
        {
            **{name: table[name] for name in ("station", "longitude", "latitude", "time")},
            "elevation_m": table["height_m"],
            "gravity_mgal": table["gravity_mgal"],
            "free_air_sd_mgal": np.hypot(sd_mgal, FREE_AIR_MGAL_PER_M * height_sd).round(5),
            "bouguer_sd_mgal": np.hypot(sd_mgal, bouguer_mgal_per_m * height_sd).round(5),
        }
    )


def _kept_results(
    bank: Bank, source_id: str, survey: ReducedSurvey, outcome: SurveyOutput, listing: Listing
) -> dict[str, Any]:
    """Keep the results' files. What names them is stored with the revision, or not at all."""
    network = listing.network
    contents = {
        "stations": _serialised(tables.station_table(listing)),
        "residuals": _serialised(tables.residual_table(listing)),
        "report": outcome.files[f"{survey.printing.project}_report.html"],
    }
    results = archives.pack(outcome.files)
    with bank.transaction() as session:
        ids = {kind: files.keep(session, kind, data).id for kind, data in contents.items()}
        ids["results"] = files.keep(
            session, f"{source_id}-results.zip", results, "application/zip"
        ).id
    fixed = [
        {
            "station": value.station,
            "reference": survey.references[value.station],
            "gravity_mgal": value.gravity_mgal,
            "sd_mgal": value.sd_mgal,
            "residual_mgal": round(
                float(network.gravity_mgal[listing.place[value.station]] - value.gravity_mgal), 5
            ),
        }
        for value in network.fixed
    ]
    return outcome.summary | {
        "control": str(survey.control),
        "meters": sorted({one.meter for one in network.sets}),
        "fixed": fixed,
        "notes": outcome.notes,
        "files": ids,
    }


def _serialised(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _journal_refusal(
    bank: Bank, caller: Caller, file: SubmittedFile, options: SurveyOptions, reason: str
) -> None:
    with bank.transaction() as session:
        journal.record(
            session,
            caller,
            "ingest",
            state="refused",
            source_id=options.source,
            file_name=options.control,
            checksum=file.checksum,
            records_kept=0,
            reasons=[reason],
            confidentiality=options.confidentiality or 0,
        )
