"""The settings of a cruise's reduction. The control file and the docs take them from here."""

from pydantic import Field

from gravadjust.settings import StrictSettings


class NavigationSettings(StrictSettings):
    """How `smooth_navigation` turns fixes into a trajectory.

    Each field is described in `model_fields`, and has its unit in its name.
    """

    antenna_forward_m: float = Field(
        default=0.0, description="How far ahead of the meter the antenna is."
    )
    antenna_starboard_m: float = Field(
        default=0.0, description="How far to starboard of the meter the antenna is."
    )
    position_sd_m: float | None = Field(
        default=None,
        gt=0,
        description="The noise of a fix. By default it is found from the fixes, and is at least 1 "
        "m.",
    )
    jump_sigmas: float = Field(
        default=5.0,
        ge=2,
        description="A fix is rejected if it lies this many standard errors from its prediction.",
    )
    smoothing_s: float | None = Field(
        default=None,
        ge=0,
        le=7200,
        description="The period that the smoothing spline halves; by default 60 s or 4 fixes, "
        "whichever is longer. Raise it for radio navigation.",
    )
    max_gap_s: float | None = Field(
        default=None,
        gt=0,
        description="No position is given in a longer gap than this; by default 600 s or 3 fixes.",
    )


class MeterSettings(StrictSettings):
    """How a sea meter's readings follow gravity, for the equation of `reduce_cruise`.

    `scale` is S, `time_constant_s` is tau, and `cross_coupling` gives C. Each field is described in
    `model_fields`.
    """

    scale: float = Field(
        default=1.0, gt=0, description="The mGal per unit of reading. A BGM-3 must be given one."
    )
    time_constant_s: float = Field(
        default=0.0,
        ge=0,
        le=3600,
        description="The time constant of the meter's first-order lag, which is undone.",
    )
    delay_s: float = Field(
        default=0.0,
        ge=-1e6,
        le=1e6,
        description="How late the readings are, from a filter's delay or a clock that is fast.",
    )
    own_filter_s: float = Field(
        default=0.0,
        ge=0,
        le=7200,
        description="The period halved by a filter that the readings have already had.",
    )
    cross_coupling: dict[str, float] = Field(
        default_factory=dict,
        description="The mGal to add per unit of each logged monitor, as in `{ ve = 0.5, vcc = -2 "
        "}`.",
    )
    bias_mgal: float | None = Field(
        default=None, description="Gravity at a reading of zero, for a cruise with no tie."
    )
    drift: bool = Field(
        default=True,
        description="Let the meter drift linearly from tie to tie. `false` takes the mean of the "
        "ties, and leaves the drift to the adjustment.",
    )


class ReductionSettings(StrictSettings):
    """The filter of `reduce_cruise`, its output rate, and what counts as a manoeuvre.

    Each field is described in `model_fields`, and has its unit in its name.
    """

    filter_s: float = Field(
        default=240.0,
        ge=0,
        le=7200,
        description="The period that the Gaussian filter halves; 0 for no filter.",
    )
    interval_s: float = Field(
        default=10.0, gt=0, description="The time between output points, unless the log is slower."
    )
    max_turn_deg_min: float = Field(
        default=3.0,
        gt=0,
        description="A faster change of course than this, per minute, is a manoeuvre.",
    )
    max_speed_change_knots_min: float = Field(
        default=0.3,
        gt=0,
        description="A faster change of speed than this, per minute, is a manoeuvre.",
    )
    settling_s: float | None = Field(
        default=None,
        ge=0,
        description="How long the points after a manoeuvre are flagged; by default 300 s or 4.5 "
        "time constants.",
    )
