"""The settings of the one engine, and the named methods that are sets of them."""

from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator


class Settings(BaseModel):
    """Everything that decides an adjustment. The defaults are the method `joint`.

    Make them with `settings_for`. Each field has its unit in its name and its meaning in
    ``Settings.model_fields[name].description``; docs/reference/settings.md lists them all.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    screen: bool = True
    """Search each track for gross errors and flag them."""
    spike_limit_mgal: float = Field(default=12.0, gt=0)
    """A spike differs from its prediction by more than this."""
    spike_sigmas: float = Field(default=4.0, gt=0)
    """A spike also differs from its prediction by more than this many standard errors."""
    correlation_km: float = Field(default=15.0, gt=0)
    """The correlation distance of the anomalies, for the prediction that finds spikes."""
    max_anomaly_mgal: float = Field(default=600.0, gt=0)
    """Largest believable size of a free-air anomaly."""
    max_gradient_mgal_per_km: float = Field(default=40.0, gt=0)
    """Largest believable gradient along a track."""
    max_speed_knots: float = Field(default=35.0, gt=0)
    """Highest believable speed of a ship."""
    max_air_speed_knots: float = Field(default=600.0, gt=0)
    """Highest believable speed of an aircraft."""
    eotvos_limit_mgal: float = Field(default=15.0, gt=0)
    """Least change of the anomaly that is flagged for following the Eotvos correction."""
    stretch_limit_mgal: float = Field(default=12.0, gt=0)
    """Least departure from the field, or from other tracks, for which a stretch is flagged."""
    reference_field: str | None = None
    """The field that checks and levels the tracks, or `none`. A bank takes the one in use."""
    field_terms: tuple[Literal["lag", "heading", "navigation"], ...] = (
        "lag",
        "heading",
        "navigation",
    )
    """The errors that are fitted to the field, and that `joint` corrects point by point."""
    repairs: Literal["propose", "apply"] = "propose"
    """Withhold a grossly faulty source and offer its repair, or apply the repairs that are sure."""
    find_duplicates: bool = True
    """Find cruises that are in the bank twice, and count their points once."""
    doubtful_factor: float | None = Field(default=None, ge=1)
    """Use doubtful points too, with their error multiplied by this. `none` leaves them out."""

    leg_rule: Literal["smoothed", "successive"] = "smoothed"
    """Measure a turn over about 2 km each way, or between successive segments as SEAGRA does."""
    leg_turn_deg: float = Field(default=15.0, gt=0, le=180)
    """A change of course that starts a leg."""
    leg_gap_km: float = Field(default=15.0, gt=0)
    """A distance between points that starts a leg."""
    leg_gap_minutes: float | None = Field(default=60.0, gt=0)
    """A time between points that starts a leg."""
    leg_min_points: int = Field(default=5, ge=1)
    """A leg with fewer points joins a neighbour. The smoothed rule counts points 0.75 km apart."""
    leg_merge_deg: float = Field(default=5.0, ge=0, le=180)
    """Legs that meet without a gap are merged if their mean courses differ by less."""

    max_gap_km: float = Field(default=15.0, gt=0, le=10_000)
    """No crossover is interpolated between points this far apart, or further."""
    min_angle_deg: float = Field(default=0.0, ge=0, lt=90)
    """Least angle at which tracks count as crossing."""
    min_loop_km: float = Field(default=5.0, ge=0)
    """Least distance sailed between the two passes of an internal crossover."""
    extrapolate_km: float = Field(default=0.0, ge=0, le=100)
    """Extend tracks at their ends and gaps by one point spacing, but no further than this."""
    cluster_km: float = Field(default=3.0, ge=0)
    """Crossovers of one pair of sources in a cell of this size share the weight of one."""

    estimator: Literal["joint", "stepwise"] = "joint"
    """`joint` is one damped, robust solve. `stepwise` finds each kind of term in turn."""
    weights: Literal["estimated", "equal", "date", "variance", "accuracy"] = "estimated"
    """How crossovers are weighted. `joint` needs `estimated`, and `stepwise` any other."""
    source_bias: bool = True
    """Solve for a bias per source."""
    drift: bool = True
    """Solve for a drift per source, where its times are real."""
    drift_min_days: float = Field(default=1.0, gt=0)
    """Least duration for a drift: of the cruise (joint), or between two passes (stepwise)."""
    drift_min_crossovers: int = Field(default=10, ge=1)
    """Least number of internal crossovers for a stepwise drift."""
    leg_offsets: bool = True
    """Solve for an offset per leg."""
    leg_continuity: bool = True
    """Tie the offsets of legs that meet to the step that the profile shows there."""
    ramp_km: float = Field(default=10.0, gt=0)
    """Distance over which the joint correction passes from one leg's offset to the next."""
    wander_km: float | None = Field(default=200.0, ge=1)
    """The spacing of the knots of the joint estimator's slowly varying term, or `none`."""
    tares: bool = True
    """Let the joint estimator find and correct steps inside a cruise."""
    min_tare_mgal: float = Field(default=5.0, gt=0)
    """Least size of a tare."""

    cross_validate: bool = True
    """Predict each crossover from a solve that leaves it out. It costs ten more solves."""

    datum: Literal["priors", "inner", "minimum", "longest", "fixed", "bui"] = "priors"
    """What sets the level of each sub-network."""
    datum_sources: tuple[str, ...] = ()
    """The sources whose correction is zero: all (`fixed`), or one per sub-network (`minimum`)."""
    datum_legs: tuple[int, ...] = ()
    """Fix only these legs of those sources, from 1. It needs `source_bias=false`."""
    datum_after: date | None = None
    """With the datum `fixed`, also fix every source that began on or after this day."""
    use_ties: bool = True
    """Take the level from harbour ties."""
    station_radius_km: float = Field(default=2.0, ge=0)
    """Take the level from reference stations this close to a ship's track. 0 uses none."""
    hold_version: int | None = Field(default=None, ge=1)
    """An earlier version whose trusted sources keep their corrections."""
    hold_grades: tuple[Literal["A", "B", "C", "D", "E"], ...] = ("A",)
    """The grades in that version that are trusted."""
    hold_sources: tuple[str, ...] = ()
    """Further sources of that version that are trusted."""

    def holds_since(self, start_s: float) -> bool:
        """Whether `datum_after` holds a track that began at this time, in seconds since 1970."""
        day = self.datum_after
        return day is not None and start_s >= (day - date(1970, 1, 1)).days * 86400

    def max_speed_km_s(self, flying: bool) -> float:
        """Return the highest believable speed of a ship or of an aircraft."""
        return 1.852 / 3600 * (self.max_air_speed_knots if flying else self.max_speed_knots)

    @field_validator(
        "field_terms", "datum_sources", "datum_legs", "hold_grades", "hold_sources", mode="before"
    )
    @classmethod
    def _list_from_text(cls, value: object) -> object:
        if isinstance(value, str | int):
            return [part.strip() for part in str(value).split(",") if part.strip()]
        if isinstance(value, list | tuple):
            return [str(part) if isinstance(part, int) else part for part in value]
        return value

    @field_validator(
        "reference_field",
        "doubtful_factor",
        "leg_gap_minutes",
        "wander_km",
        "datum_after",
        "hold_version",
        mode="before",
    )
    @classmethod
    def _none_from_text(cls, value: object) -> object:
        return None if isinstance(value, str) and value.lower() in ("", "none", "null") else value

    @field_validator("field_terms", mode="before")
    @classmethod
    def _no_terms_from_text(cls, value: object) -> object:
        return () if value is None or str(value).lower() == "none" else value

    @field_validator("datum_after", mode="before")
    @classmethod
    def _day_from_year(cls, value: object) -> object:
        # Left to pydantic, a bare number would be read as seconds since 1970.
        return f"{value}-01-01" if str(value).isdigit() else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        joint, named = self.estimator == "joint", bool(self.datum_sources)
        for wrong, reason in (
            (joint != (self.weights == "estimated"), "weights=estimated goes with estimator=joint"),
            (joint and self.datum in ("inner", "bui"), f"datum={self.datum} is for stepwise only"),
            (not joint and self.datum == "priors", "datum=priors needs estimator=joint"),
            (
                not joint and (self.tares or self.wander_km),
                "tares and wander_km need estimator=joint",
            ),
            (joint and not self.source_bias, "estimator=joint needs source_bias"),
            (not (self.source_bias or self.leg_offsets), "source_bias or leg_offsets must be on"),
            (
                self.datum == "fixed" and not (named or self.datum_after),
                "datum=fixed needs datum_sources or datum_after",
            ),
            (
                named and self.datum not in ("fixed", "minimum", "bui"),
                "datum_sources needs datum=fixed, minimum or bui",
            ),
            (self.datum_after and self.datum != "fixed", "datum_after needs datum=fixed"),
            (
                self.datum_legs and (self.source_bias or not named),
                "datum_legs needs datum_sources and source_bias=false",
            ),
            (self.hold_sources and not self.hold_version, "hold_sources needs hold_version"),
        ):
            if wrong:
                raise ValueError(reason)
        return self


#: Neither the screening of a track nor the search for crossovers reads these.
SOLVE_ONLY = frozenset(
    "cluster_km estimator weights source_bias drift drift_min_days drift_min_crossovers "
    "leg_offsets ramp_km wander_km cross_validate datum datum_sources datum_legs datum_after "
    "use_ties station_radius_km hold_version hold_grades hold_sources".split()
)

_STEPWISE: dict[str, object] = {
    "estimator": "stepwise",
    "weights": "equal",
    "datum": "inner",
    "drift": False,
    "leg_offsets": False,
    "leg_continuity": False,
    "tares": False,
    "wander_km": None,
    "cluster_km": 1.0,
    "leg_turn_deg": 30.0,
    "leg_gap_km": 10.0,
}

#: Each method, as the settings in which it differs from the default.
METHODS: dict[str, dict[str, object]] = {
    "joint": {},
    "bias": _STEPWISE | {"cluster_km": 0.0, "min_loop_km": 0.0},
    "seaval": _STEPWISE
    | {
        "weights": "accuracy",
        "drift": True,
        "leg_offsets": True,
        "leg_continuity": True,
        "doubtful_factor": 3.0,
        "spike_limit_mgal": 15.0,
        "spike_sigmas": 3.0,
        "leg_gap_minutes": 15.0,
        "leg_min_points": 10,
        "leg_merge_deg": 30.0,
    },
    "seagra": _STEPWISE
    | {
        "source_bias": False,
        "leg_offsets": True,
        "extrapolate_km": 6.0,
        "leg_rule": "successive",
        "leg_gap_minutes": None,
        "leg_min_points": 2,
        "leg_merge_deg": 0.0,
    },
    "valdama": _STEPWISE
    | {
        "weights": "date",
        "datum": "minimum",
        "drift": True,
        "drift_min_crossovers": 100,
        "spike_limit_mgal": 15.0,
        "spike_sigmas": 2.58,
    },
}


def settings_for(method: str, overrides: Mapping[str, object] | None = None) -> Settings:
    """Return the settings of a named method, with some of them replaced.

    Parameters
    ----------
    method
        A key of `METHODS`: joint, bias, seaval, seagra or valdama.
    overrides
        Values by the names of `Settings`. They may be text, in which lists take commas and
        ``none`` clears a value.

    Returns
    -------
    Settings

    Raises
    ------
    ValueError
        If the method or a setting is unknown, or the values do not fit together.

    Examples
    --------
    >>> settings_for("seaval", {"max_gap_km": "20"}).max_gap_km
    20.0
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    given = dict(overrides or {})
    for key in given:
        if key not in Settings.model_fields:
            near = get_close_matches(key, Settings.model_fields, 3, 0.5) or Settings.model_fields
            raise ValueError(f"unknown setting {key!r}; did you mean {', '.join(near)}?")
    if given.get("datum_sources") or given.get("datum_after"):
        given.setdefault("datum", "fixed")
    try:
        return Settings.model_validate(METHODS[method] | given)
    except ValidationError as error:
        reasons = [
            f"{each['loc'][0]}={each['input']}: {each['msg']}"
            if each["loc"]
            else each["msg"].removeprefix("Value error, ")
            for each in error.errors()
        ]
        raise ValueError(f"bad settings for {method}: {'; '.join(reasons)}") from None
