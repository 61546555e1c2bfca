"""Finds the columns of the elevation, the flight height and the ellipsoidal height."""

import re
from itertools import permutations

from gravadjust.arrays import Floats
from gravadjust.geodesy.anomalies import FREE_AIR_MGAL_PER_M
from gravbank.formats.table.column_search import ask_which, without_twins
from gravbank.formats.table.fields import METRES
from gravbank.formats.table.gravity import motion, world
from gravbank.formats.table.gravity.fields import GEOID_M, NAMES
from gravbank.formats.table.gravity.gravity_table import (
    GravityTable,
    explains,
    quantile,
    size,
    spread,
)
from gravbank.formats.table.questions import MAX_CHOICES, choice
from gravbank.formats.table.rows import matching

_HEIGHT = re.compile(r"\b[hz]\b|height|hgt|(?:\b|ortho|gps)ht(?:m|ft)?\b|elev|\balt|ho?e?he|cota")
_ELLIPSOID = re.compile(r"ell?ips|\bell(?:\b|h)")
_GEOID = re.compile(r"geoid|^n\b|undul")
_NOT_A_HEIGHT = re.compile(r"acc|err|dif|radar|\bsd\b|std|sigma|method|datum|unit|geoid|corr")
#: A column that is described so is no height of the meter, whatever its heading.
_OTHER_LENGTH = re.compile(
    r"positive down|geoid (?:height|undul|separ)|radar alt|clearance|above (?:the )?ground"
)
#: Heights from satellite positioning are on the ellipsoid, unless the receiver took the geoid off.
_SATELLITE = re.compile(r"wgs|grs|etrs|itrf|gps|gnss")
_SEA_LEVEL = re.compile(r"msl|asl|sea level|orth?o|egm|navd|ngvd|ahd")
#: The first cells of NGS's GRAV-D files: a block and line such as CS01203, and a time.
_GRAV_D = r"^\s*[A-Z]{2}\d\d[\s,]*\d{3}[\s,]+\d+[\s,]"


def find_heights(table: GravityTable) -> None:
    """Place the heights. One that may be of the ground or of a flight goes to `elevation_m`."""
    found = _by_heading(table)
    for name in ("ellipsoidal_height_m", "height_m"):
        if found[name] and table.is_open(name):
            table.places[name] = [_choose(table, name, found[name])]
    if not table.is_open("elevation_m") or (table.is_given("height_m") and table.has("height_m")):
        return
    if found["elevation_m"]:
        table.places["elevation_m"] = [_choose(table, "elevation_m", found["elevation_m"])]
        _check_height_system(table)
    elif not any(map(table.has, ("height_m", "depth_m"))) and table.has("gravity_mgal"):
        find_unnamed_height(table)


def _by_heading(table: GravityTable) -> dict[str, list[int]]:
    """List for each height the unused columns whose headings name it best."""
    places = table.places
    # `height_m` is the bank's name for a flight height, and many people's for any height.
    flown = (
        "platform" in places
        or {"normal_gravity", "depth_m"} <= places.keys()
        or table.given.kind == "air"
        or motion.speed_m_s(table) > motion.FASTEST_SHIP_M_S
    )
    ranked: dict[str, list[tuple[float, int]]] = {
        name: [] for name in ("ellipsoidal_height_m", "height_m", "elevation_m")
    }
    for index in table.free():
        if _OTHER_LENGTH.search(table.meaning(index)):
            continue
        heading = table.heading(index)
        matches = NAMES.matches(table.raw.column_names[index])
        named: dict[str, float] = {field.name: rank for field, rank in matches}
        some_height = _HEIGHT.search(heading) and not _NOT_A_HEIGHT.search(heading)
        some_height = some_height and table.numbers(index) is not None
        heading = _with_surface(table, index)
        if some_height and _ELLIPSOID.search(heading):
            named = {"ellipsoidal_height_m": named.get("ellipsoidal_height_m", 2)}
        elif some_height and _SATELLITE.search(heading) and not _SEA_LEVEL.search(heading):
            # After the plain names of a height, but before vague ones such as `topo`.
            named = {"elevation_m": 1.5}
        elif some_height and _SEA_LEVEL.search(heading) and not named:
            named = {"elevation_m": 1}
        elif named.get("height_m") == 0 and not flown:
            named = {"elevation_m": 0 if "elevation m" in map(table.heading, table.free()) else 1}
        for name in named.keys() & ranked.keys():
            ranked[name].append((named[name], index))
    return {
        name: [index for rank, index in found if rank == min(found)[0]]
        for name, found in ranked.items()
    }


def _with_surface(table: GravityTable, index: int) -> str:
    """Give a height's heading, and if that names no surface, the one that its description does."""
    heading, meaning = table.heading(index), table.meaning(index)
    if _SEA_LEVEL.search(heading) or _ELLIPSOID.search(heading):
        return heading
    # A height above sea level is often described by how it came from the ellipsoidal one.
    if _SEA_LEVEL.search(meaning) or "geoid" in meaning:
        return f"{heading} msl"
    named = _ELLIPSOID.search(meaning) or _SATELLITE.search(meaning)
    return f"{heading} {named[0]}" if named else heading


def _choose(table: GravityTable, name: str, indexes: list[int]) -> int:
    """Choose among columns whose headings all name a height, by their values or by asking."""
    raw = table.raw
    if len(indexes) > 1:
        choices = without_twins(raw, table.fields[name], [[i] for i in indexes], table.given)
        indexes = [one[0] for one in choices]
    if len(indexes) == 1:
        return indexes[0]
    heights = {i: values for i in indexes if (values := table.numbers(i)) is not None}
    for evidence, reason in (
        (_orthometric, "with the geoid's height it gives the other"),
        (_highest_of_a_flight, "the points move as an aircraft does, far above the other"),
        (_giving_the_anomaly, "the free-air anomaly follows from it"),
    ):
        if len(heights) > 1 and (index := evidence(table, heights)) is not None:
            raw.note(f"{raw.place([index])} is the height above sea level: {reason}")
            return index
    indexes.sort(key=lambda index: not re.search("elev|ortho|msl", table.heading(index)))
    raise ask_which(raw, name, [[index] for index in indexes])


def _orthometric(table: GravityTable, heights: dict[int, Floats]) -> int | None:
    """Find the height H for which H + N is another of them, with N a column of geoid heights."""
    for index, geoid in table.free_numbers().items():
        for low, high in permutations(heights, 2) if _GEOID.search(table.heading(index)) else ():
            if size(heights[high] - heights[low] - geoid) < 0.1 < size(geoid):
                if table.is_open("ellipsoidal_height_m"):
                    table.places["ellipsoidal_height_m"] = [high]
                return low
    return None


def _highest_of_a_flight(table: GravityTable, heights: dict[int, Floats]) -> int | None:
    """Find an aircraft's height among those of the ground and of its clearance."""
    top, *others = sorted(heights, key=lambda index: -quantile(heights[index]))
    apart = all(quantile(heights[top] - heights[other], 0.05) > GEOID_M for other in others)
    return top if apart and motion.speed_m_s(table) > motion.FASTEST_SHIP_M_S else None


def _giving_the_anomaly(table: GravityTable, heights: dict[int, Floats]) -> int | None:
    misfits = {index: size(_free_air_residual(table, heights[index])) for index in heights}
    best, second, *_ = sorted(misfits, key=misfits.__getitem__)
    # Another formula of normal gravity leaves 0.9 mGal, as 3 m of height would.
    return best if misfits[best] < min(1, misfits[second] - 1) and misfits[second] > 0 else None


def _free_air_residual(table: GravityTable, height_m: Floats) -> Floats:
    return table.values("free_air_mgal") - table.excess_mgal() - FREE_AIR_MGAL_PER_M * height_m


def _check_height_system(table: GravityTable) -> None:
    """Ask about a height that may be on the ellipsoid: each metre of geoid is 0.31 mGal."""
    index = table.places["elevation_m"][0]
    heading = _with_surface(table, index)
    if _SEA_LEVEL.search(heading):
        return
    spoken = table.raw.preamble_match(
        r"ellipsoid(?:al)? (?:height|elevation|altitude)|(?:above|over) (?:the )?(?:\S+ )?ellipsoid"
    )
    if not (_SATELLITE.search(heading) or (spoken and not table.has("ellipsoidal_height_m"))):
        return
    if table.has("ellipsoidal_height_m"):
        del table.places["elevation_m"]
        return
    # A ship's height is not used. The ingest tests heights against gravity and its anomaly.
    ship = table.given.kind == "sea" or table.has("depth_m")
    ship = ship or (size(table.values("elevation_m")) < GEOID_M and world.is_offshore(table))
    if ship or table.heights_stated or (table.has("free_air_mgal") and table.has("gravity_mgal")):
        return
    raw, indexes = table.raw, [index]
    why = f"the file speaks of {spoken!r}" if spoken else "by its name or description"
    raise raw.ask(
        "columns.elevation_m",
        f"{raw.place(indexes)} may be above the ellipsoid, not above sea level ({why})",
        f"give --heights, or the option columns.elevation_m={indexes[0] + 1} or "
        f"columns.ellipsoidal_height_m={indexes[0] + 1}",
        [
            raw.column_choice(
                "ellipsoidal_height_m", indexes, "columns.elevation_m=", label="above the ellipsoid"
            ),
            raw.column_choice("elevation_m", indexes, label="above sea level"),
        ],
    )


def warn_of_grav_d(table: GravityTable) -> None:
    """Warn if a flight's rows are those of GRAV-D, and nothing says what its heights are above."""
    raw = table.raw
    if table.heights_stated or not table.has("height_m") or table.has("ellipsoidal_height_m"):
        return
    if raw.sample and matching(raw.sample.text, _GRAV_D).all():
        raw.warn(
            f"the layout is that of GRAV-D, whose heights are above the ellipsoid; "
            f"{table.place('height_m')} was taken as above sea level, unless "
            "--heights ellipsoidal is given"
        )


def find_unnamed_height(table: GravityTable) -> None:
    """Find the height that observed gravity needs among the columns with no known heading."""
    raw, excess = table.raw, table.excess_mgal()
    candidates = {
        index: values
        for index, values in table.free_numbers().items()
        if quantile(values, 0.05) > -500 and quantile(values, 0.95) < 30_000
    }
    for index, values in candidates.items():
        for height in (values, values * METRES["ft"]):
            residual = _free_air_residual(table, height)
            if explains(residual, FREE_AIR_MGAL_PER_M * height) and spread(residual) < 0.3:
                table.places["elevation_m"] = [index]
                raw.note(
                    f"{raw.place([index])} is the height: the free-air anomaly follows from it"
                )
                return
    if table.has("free_air_mgal") or table.has("ellipsoidal_height_m") or table.given.kind == "sea":
        return
    if not candidates or (world.share_on_land(*table.position()) < 0.5 and size(excess) < 300):
        return

    def misfit(index: int) -> tuple[bool, bool, float]:
        # Near the ground, gravity falls by about 0.2 mGal for each metre of height.
        left = (excess + 0.2 * candidates[index] * factor for factor in (1, METRES["ft"]))
        hinted = _HEIGHT.search(table.heading(index))
        # On flat ground a constant, such as the map's zone, may fit as well as the height does.
        constant = quantile(candidates[index], 0) == quantile(candidates[index], 1)
        return not hinted, constant, min(spread(each) + 0.1 * size(each) for each in left)

    order = sorted(candidates, key=misfit)[: MAX_CHOICES - 1]
    raise raw.ask(
        "columns.elevation_m",
        "observed gravity needs a height, and no column is known to be one",
        choices=[
            *(raw.column_choice("elevation_m", [index]) for index in order),
            choice("there is none", "columns.elevation_m="),
        ],
    )
