"""The code tables of BGI's Bulletin d'Information 71, by the column that uses each."""

from typing import Literal

Kind = Literal["sea", "land", "air"]
#: Airborne lines are stored and served with the sea data.
Domain = Literal["sea", "land"]

#: Upper bounds of the accuracy classes, from code 1 up. The last class is open-ended.
POSITION_BOUNDS_M = (5, 20, 100, 200, 500, 1000, 2000, 5000)
ELEVATION_BOUNDS_M = (0.02, 0.1, 1, 2, 5, 10, 20, 50, 100)
GRAVITY_BOUNDS_MGAL = (0.01, 0.05, 0.1, 0.5, 1, 3, 5, 10, 15, 20)


def _listed(text: str, first: int = 0) -> dict[int, str]:
    return dict(enumerate(text.split("; "), first))


def _classes(bounds: tuple[float, ...], unit: str) -> dict[int, str]:
    within = [f"within {bound:g} {unit}" for bound in bounds]
    return dict(enumerate(["no information", *within, f"worse than {bounds[-1]:g} {unit}"]))


_BOTH = {
    "position_accuracy": _classes(POSITION_BOUNDS_M, "m") | {10: "listed with no meaning"},
    "elevation_accuracy": _classes(ELEVATION_BOUNDS_M, "m"),
    "gravity_accuracy": _classes(GRAVITY_BOUNDS_MGAL, "mGal"),
    "terrain_method": _listed(
        "no terrain correction; to 5 km (zone H); to 30 km (zone L); to 100 km (zone N); "
        "to 167 km (zone O2)"
    )
    | _listed(
        "1 to 167 km; 2.5 to 167 km; 5.2 to 167 km; radius unknown; to 22 km (zone M); "
        "to zone G; to 18.8 km (zone K)",
        11,
    )
    | _listed("to 48.6 km, curved Earth; to 64 km, curved Earth", 25),
    "confidentiality": _listed("open; on authorisation; classified"),
    "validity": _listed("not validated; good; doubtful; lapsed"),
}

_LAND = {
    "positioning_system": _listed("no information; topographic map; trigonometric; satellite"),
    "observation_type": _listed(
        "detail, or network of third or fourth order; second-order national network; "
        "first-order national network; national calibration line; coastal; harbour base station",
        1,
    ),
    "elevation_type": _listed(
        "land surface; subsurface; lake surface, bottom above sea level; "
        "lake bottom above sea level; lake bottom below sea level; "
        "lake surface above sea level, bottom below it; lake surface below sea level; "
        "lake bottom, surface below sea level; ice cap, bottom below sea level; "
        "ice cap, bottom above sea level; ice cap of unknown thickness",
        1,
    ),
    "elevation_method": _listed(
        "no information; spirit levelling; barometric levelling; trigonometric levelling; "
        "topographic map; judged from mean sea level; dip of the horizon; satellite"
    ),
    "apparatus": _listed(
        "no information; pendulum, before 1960; pendulum, after 1960; ground gravimeter; "
        "metal spring gravimeter; quartz spring gravimeter; underwater gravimeter"
    )
    | {30: "torsion balance (Thyssen)", 31: "elastic rod", 32: "bifilar", 34: "Boliden"}
    | _listed("Frost; Askania GS-4, 9, 11, 12, Graf; Gulf, Hoyt; North American; Western", 41)
    | _listed("LaCoste-Romberg; LaCoste-Romberg model D", 47)
    | _listed(
        "Norgaard; GAE-3; Worden; Worden with thermostat; Worden worldwide; Cak; Sharpe; GAG-2; "
        "Scintrex CG-2; Gulf, underwater",
        51,
    )
    | _listed("Western, underwater; North American, underwater; LaCoste-Romberg, underwater", 62),
}

_SEA = {
    "positioning_system": _listed(
        "no information; Decca; visual; radar; Loran A; Loran C; Omega or VLF; satellite; sextant"
    ),
    "observation_type": _listed("single observation; mean of a continuous record", 1),
    "elevation_type": _listed("ocean surface; submerged; ocean bottom", 1),
    "elevation_method": _listed(
        "no information; cable; manometer; acoustic, corrected by Matthews' tables; "
        "acoustic at 1500 m/s; acoustic at 1463 m/s; interpolated on a magnetic record; "
        "interpolated on a chart"
    ),
    # From MGD77: the bulletin has no code for aircraft.
    "platform": _listed(
        "unspecified; ship; submersible; aircraft; buoy; mobile land; fixed land; deep tow; "
        "sea floor; other"
    ),
}

#: The meaning of each code. The store also takes 0, which old files write for "not given", and
#: any `apparatus` or `terrain_method`, since those lists grew after the bulletin.
CODES: dict[Domain, dict[str, dict[int, str]]] = {"land": _BOTH | _LAND, "sea": _BOTH | _SEA}
OPEN_ENDED = ("apparatus", "terrain_method")
