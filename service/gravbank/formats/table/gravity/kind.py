"""Decides whether a table is land, sea or air data, and what its height then means."""

import re

import numpy as np

from gravbank.columns import Kind, domain_of, names_in
from gravbank.formats.table.fields import METRES
from gravbank.formats.table.gravity import motion, values, world
from gravbank.formats.table.gravity.fields import GEOID_M, VALUES
from gravbank.formats.table.gravity.gravity_table import GravityTable, quantile, size, spread
from gravbank.formats.table.gravity.motion import FASTEST_SHIP_M_S, SLOWEST_SHIP_M_S
from gravbank.formats.table.questions import AmbiguousTableError, choice

_AIRCRAFT = 3
_LABELS = {"land": "stations on land", "sea": "a ship, on the sea or a lake", "air": "an aircraft"}
_GROUND = re.compile(r"topo|\bgnd|ground|station")
_OF_THE_GROUND = ("bouguer_mgal", "complete_bouguer_mgal", "terrain_correction_mgal")


def decide_kind(table: GravityTable) -> Kind:
    """Take the kind that was given, or else infer it from the columns, the speed and the coast."""
    kind, places = table.given.kind, table.places
    if kind is None:
        kind, reason = _infer_kind(table)
        table.raw.note(f"taken as {kind} data: {reason} (option kind)")
    speed = motion.speed_m_s(table)
    if kind != "air" and speed > 1.5 * FASTEST_SHIP_M_S and not is_sea_extraction(table):
        table.raw.warn(
            f"the points move at {speed:.0f} m/s, as an aircraft does, but were read as {kind} "
            "data; check the times, or give the option kind=air"
        )
    _assign_height(table, kind)
    for name in set(places) - {"source", "normal_gravity", *names_in(domain_of(kind))}:
        if name in table.confirmed and name != "line":
            raise table.raw.ask(
                f"columns.{name}",
                f"{kind} data has no field {name}",
                "check the option kind",
                [choice("leave it out", f"columns.{name}=")],
            )
        del places[name]
    return kind


def is_sea_extraction(table: GravityTable) -> bool:
    """Whether the bank wrote the table from its sea data, so that each source has its own kind."""
    columns = {"source", "normal_gravity", "depth_m", "height_m"}
    return table.given.kind is None and columns <= table.places.keys()


def _infer_kind(table: GravityTable) -> tuple[Kind, str]:
    has, speed = table.has, motion.speed_m_s(table)
    if is_sea_extraction(table):
        flown = np.isfinite(table.values("height_m")).all()
        return "air" if flown else "sea", "it is an extraction, whose flights have a height_m"
    if quantile(table.values("platform")) == _AIRCRAFT or (has("height_m") and not has("depth_m")):
        return "air", "it has a flight height"
    height = table.values(table.height_name)
    if speed > FASTEST_SHIP_M_S and has(table.height_name) and not quantile(height) < 0:
        return "air", f"it has heights and moves at {speed:.0f} m/s"
    if has("platform"):
        return "sea", "it has a ship's columns"
    if has("eotvos_mgal") or has("speed_knots"):
        if quantile(height) > GEOID_M and not speed < FASTEST_SHIP_M_S:
            raise _ask(table, "it has a moving meter's columns, far above sea level", "air", "sea")
        return "sea", "it has a ship's columns"
    antenna = not has("elevation_m") and size(height) < GEOID_M and world.is_offshore(table)
    if has(table.height_name) and not antenna:
        return _kind_with_heights(table, speed)
    if has("depth_m"):
        return "sea", "it has depths"
    return _kind_without_heights(table, speed)


def _kind_with_heights(table: GravityTable, speed: float) -> tuple[Kind, str]:
    has, height = table.has, table.values(table.height_name)
    highest = quantile(height, 0.9)
    steady = speed > SLOWEST_SHIP_M_S and highest < 50 and not has("station")
    if steady and (highest <= 0 or not world.is_inland(table)):
        return "sea", f"it moves steadily at {speed:.0f} m/s, at or below sea level"
    if size(table.values("depth_m")) > 0 or (
        not has("station") and highest <= 0 and world.share_on_land(*table.position()) < 0.1
    ):
        order: list[Kind] = ["land", "sea"] if highest > 50 else ["sea", "land"]
        raise _ask(table, "its heights and depths could be of land or sea data", *order)
    if speed < FASTEST_SHIP_M_S:
        return "land", "it has heights, and is too slow for an aircraft"
    ground = world.model_elevation_m(table, *table.position())
    above = height - np.maximum(ground, 0)
    if min(size(above), size(height * METRES["ft"] - ground)) < 50:
        return "land", "its heights follow the elevation model"
    if doubt := _sign_of_flight(table, quantile(above, 0.1)):
        raise _ask(table, f"{doubt}, so it could be air or land data", "air", "land")
    return "land", "it has heights"


def _sign_of_flight(table: GravityTable, clearance_m: float) -> str:
    """Say what makes a table with heights and no speed look like a flight; "" if nothing does."""
    has, height = table.has, table.values(table.height_name)
    named = has("station") or any(map(has, _OF_THE_GROUND))
    if has("line") and not (named or has("gravity_mgal")):
        return "it has lines with heights and anomalies"
    if not named and len(height) >= 10 and GEOID_M < quantile(height, 0) == quantile(height, 1):
        return f"all its points lie at {quantile(height):.0f} m"
    if not motion.is_track(table) or motion.is_grid(table):
        return ""
    if clearance_m > 100:
        return f"it runs {clearance_m:.0f} m or more above the elevation model"
    if quantile(height) > GEOID_M and not named and world.is_offshore(table):
        return f"it runs {quantile(height):.0f} m above the sea"
    if not motion.is_evenly_sampled(table) or any(map(has, _OF_THE_GROUND)):
        return ""
    if quantile(height) > 1000 and spread(height) < 0.01 * quantile(height):
        return f"it runs level at {quantile(height):.0f} m in even steps"
    heading = table.heading(table.places[table.height_name][0])
    elevation = "elev" in heading and not motion.is_smooth(table, table.height_name)
    of_ground = (_GROUND.search(heading) or elevation) and not has("line")
    if not (named or of_ground) and quantile(height, 0.1) > 50:
        return "it runs along a line in even steps, with no station names"
    return ""


def _kind_without_heights(table: GravityTable, speed: float) -> tuple[Kind, str]:
    has, raw = table.has, table.raw
    if speed > 1.5 * FASTEST_SHIP_M_S:
        raise _ask(table, f"it moves at {speed:.0f} m/s, but has no heights", "air", "sea")
    if speed > SLOWEST_SHIP_M_S:
        return "sea", f"it has no heights and moves at {speed:.0f} m/s"
    vague = values.is_unnamed(table) or table.is_weak("free_air_mgal")
    on_land = world.share_on_land(*table.position())
    stations = raw.layout.headings and (has("station") or any(map(has, _OF_THE_GROUND)))
    if on_land > 0.5 and stations and (has("free_air_mgal") or not has("gravity_mgal")):
        return "land", "its stations lie on land"
    small = has("gravity_mgal") and size(table.values("gravity_mgal")) < 1000
    # A ship's rows may be numbered, but a line of named stations is as often a traverse.
    named = has("station") and not table.is_weak("station")
    sailed = motion.is_track(table) and has("free_air_mgal") and not named
    if stations and not sailed and not world.is_open_sea(table):
        raise _ask(table, "it has stations with no heights, not clearly at sea", "land", "sea")
    if "free_air_mgal" in table.places or small:
        if not world.is_inland(table):
            return "sea", "it has no heights, and lies at sea or on the coast"
        if motion.is_track(table) and world.is_on_a_great_lake(table):
            return "sea", "it has no heights, and is a track on a great lake"
        few = len(raw.sample or ()) < 4
        if not (vague or small) and (few or (motion.is_track(table) and not motion.is_grid(table))):
            return "sea", "it has no heights, and may be a track on a lake"
        raise _ask_inland(table)
    if quantile(table.excess_mgal()) < -400 and not has("free_air_mgal"):
        cause = "it has no heights, and gravity is too weak for sea level"
        raise _ask(table, cause, *(("air", "sea") if on_land < 0.5 else ("land", "air")))
    if on_land < 0.1 and raw.layout.headings:
        return "sea", "it has no heights and lies at sea"
    raise _ask(
        table,
        f"{table.place(next(name for name in VALUES if name in table.places))} "
        "comes with no height, and is not a free-air anomaly"
        + (" but observed gravity" if quantile(table.values("gravity_mgal")) > 9e5 else ""),
        *(("sea", "land") if on_land < 0.5 else ("land", "sea")),
        remedy="give the option kind=sea if it was measured at sea level, or kind=land "
        "(and columns.elevation_m)",
    )


def _ask_inland(table: GravityTable) -> AmbiguousTableError:
    longitude, latitude = table.position()
    cause = "it has no heights, as sea data, but its points lie on land"
    choices = [choice(_LABELS[kind], f"kind={kind}") for kind in ("land", "sea", "air")]
    unnamed = not table.raw.layout.headings and not table.is_given("latitude")
    at_sea = unnamed and size(longitude) <= 90 and world.share_on_land(latitude, longitude) < 0.1
    if at_sea:
        cause += ", and at sea with the latitude first"
        swapped = choice("a ship, with the latitude first", "kind=sea", *world.exchanged(table))
        choices.insert(0 if motion.is_track(table) and not motion.is_grid(table) else 1, swapped)
    return table.raw.ask("kind", cause, choices=choices)


def _ask(table: GravityTable, cause: str, *kinds: Kind, remedy: str = "") -> AmbiguousTableError:
    choices = [choice(_LABELS[kind], f"kind={kind}") for kind in kinds]
    return table.raw.ask("kind", cause, remedy, choices)


def _assign_height(table: GravityTable, kind: Kind) -> None:
    """Take the height as the ground's, the aircraft's or the sea floor's, or leave it out."""
    places, raw = table.places, table.raw
    if kind == "land" and "height_m" in places and "elevation_m" not in places:
        table.move("height_m", "elevation_m")
    if kind == "sea" and not table.is_given("ellipsoidal_height_m") and "platform" not in places:
        places.pop("ellipsoidal_height_m", None)
    if kind == "land" or "elevation_m" not in places or "elevation_type" in places:
        return
    indexes, height = places["elevation_m"], table.values("elevation_m")
    given = table.is_given("elevation_m")
    of_ground = _GROUND.search(table.heading(indexes[0])) and not given
    if kind == "air" and "height_m" not in places and not of_ground:
        table.move("elevation_m", "height_m")
    elif given:
        return
    elif "depth_m" not in places and quantile(height, 0.9) < 0:
        table.move("elevation_m", "depth_m")
        raw.note(f"{raw.place(indexes)} is below sea level and was taken as the sea floor")
    elif kind == "sea" and quantile(height) > 50 and "free_air_mgal" not in places:
        raise raw.ask(
            "columns.depth_m",
            f"{raw.place(indexes)} is far above sea level for sea data",
            f"check the option kind, or give columns.depth_m={indexes[0] + 1}",
            [
                raw.column_choice("depth_m", indexes, label="as the depth"),
                choice("leave it out", "columns.elevation_m="),
            ],
        )
    else:
        del places["elevation_m"]
