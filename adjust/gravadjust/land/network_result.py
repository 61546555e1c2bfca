"""An adjusted gravity network: values, their standard errors and the tests of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import comb
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gravadjust.arrays import Bools, Floats, Ints
from gravadjust.estimation import statistics
from gravadjust.estimation.least_squares import Solution
from gravadjust.land.closures import PRIOR_FREEDOM
from gravadjust.land.network_input import FixedValue, NetworkSettings, ReducedSet
from gravadjust.land.network_model import MeterColumns, NetworkModel, UsedReadings, groups_of
from gravadjust.land.readings import DAY_S
from gravadjust.land.setups import MeterErrors, NetworkFit, SetupFindings

#: A limit on memory, with no effect on the result.
_COLUMNS_AT_ONCE = 32


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error."""

    value: float
    sd: float

    @property
    def t(self) -> float:
        """Student's statistic for the hypothesis that the value is 0."""
        return float(abs(self.value) / self.sd) if self.sd else np.inf


@dataclass(frozen=True)
class Wave:
    """A periodic error: a cos(2 pi z / P) + b sin(2 pi z / P) = A sin(2 pi z / P + phase)."""

    period: float
    cosine_ugal: Estimate
    sine_ugal: Estimate
    amplitude_ugal: Estimate
    phase_deg: Estimate


@dataclass(frozen=True)
class Calibration:
    """What was found of a meter, in the terms of `Meter`."""

    scale: Estimate | None
    polynomial: tuple[Estimate, ...]
    waves: tuple[Wave, ...]


@dataclass(frozen=True)
class NetworkStatistics:
    """The size and the fit of an adjustment. With no redundancy there is nothing to test."""

    observations: int
    unknowns: int
    degrees_of_freedom: int
    #: The found over the assumed standard deviation, by which the readings' errors are scaled. It
    #: is 1 with no redundancy, and with set-ups, whose errors are estimated in the adjustment.
    sd_ratio: float = 1.0
    variance_test: statistics.VarianceTest | None = None
    t_critical: float = np.nan
    #: For one residual chosen beforehand, and for the largest of all.
    tau_critical: float = np.nan
    tau_critical_of_all: float = np.nan
    criteria: statistics.InformationCriteria | None = None
    #: For the largest of the set-ups' errors.
    tau_critical_of_setups: float = np.nan


@dataclass(frozen=True)
class Network:
    """An adjusted network, as `adjust_network` returns it.

    The part of a standard error that comes from the readings is a posteriori. The part that comes
    from the fixed values is as they state it: quiet readings say nothing of the datum.

    Attributes
    ----------
    sets, settings
        As they were given.
    fixed
        The fixed values of stations that were observed; none in a free network.
    stations
        The ids, in the order first observed.
    gravity_mgal, sd_mgal
        Gravity at each station's mark, and its standard error.
    rate_ugal_per_year, rate_sd_ugal_per_year
        Each station's rate and its standard error; NaN where none was estimated.
    rows
        The readings that were used. The next four columns follow them.
    residual_mgal
        Fitted minus observed. It includes the error of the reading's set-up.
    standardised
        |residual| over its standard error, Pope's (1976) tau; 0 for a reading that nothing checks.
        With set-ups it is that of the reading or that of its set-up, whichever is larger.
    redundancy
        The share of a reading's error that shows in its residual, from 0 to 1.
    drift_mgal
        The fitted drift at each reading.
    offsets_mgal, tares_mgal
        By `rows.offset`: reading less gravity less drift, and its change from the offset before.
    drifts
        By `rows.drift`: the terms in mGal per day, per day^2, ...
    calibration
        What was estimated of each meter, by its name.
    statistics
        The size and the fit of the adjustment.
    unknowns
        What each unknown is, in words.
    notes
        What the user should know.
    outlier
        For each of `rows`, whether the reading or its set-up fails the test of the largest tau.
    errors
        With set-ups, each meter's estimated `reading_sd_mgal` and `setup_sd_mgal`.
    free_drift_mgal
        The part of `drift_mgal` that is not its polynomial.
    tare_rows
        The indices in `rows` before which the readings seem to have a tare that no key gives.
    """

    sets: tuple[ReducedSet, ...]
    settings: NetworkSettings
    fixed: tuple[FixedValue, ...]
    stations: tuple[str, ...]
    gravity_mgal: Floats
    sd_mgal: Floats
    rate_ugal_per_year: Floats
    rate_sd_ugal_per_year: Floats
    rows: UsedReadings
    residual_mgal: Floats
    standardised: Floats
    redundancy: Floats
    drift_mgal: Floats
    offsets_mgal: tuple[Estimate, ...]
    tares_mgal: tuple[Estimate | None, ...]
    drifts: tuple[tuple[Estimate, ...], ...]
    calibration: dict[str, Calibration]
    statistics: NetworkStatistics
    unknowns: tuple[str, ...]
    notes: tuple[str, ...]
    _solution: Solution = field(repr=False)
    outlier: Bools = field(default_factory=lambda: np.zeros(0, np.bool_))
    errors: dict[str, MeterErrors] = field(default_factory=dict)
    free_drift_mgal: Floats = field(default_factory=lambda: np.zeros(0))
    tare_rows: tuple[int, ...] = ()
    #: D such that the covariance is sd_ratio^2 (Q - D D') + D D'; None for sd_ratio^2 Q.
    _datum: Floats | None = field(default=None, repr=False)

    def covariance(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """Give covariances of `unknowns`, which begin with the stations, by their indices.

        They are in mGal^2, and leave out `variance_scale`.
        """
        rows, columns = np.broadcast_arrays(first, second)
        variance = self.statistics.sd_ratio**2
        entries = variance * _cofactors(self._solution, rows, columns)
        for response in () if self._datum is None else self._datum.T:
            entries += (1 - variance) * response[rows] * response[columns]
        return entries

    def datum_errors_mgal(self) -> Floats:
        """Give how far each station (rows) moves when each of `fixed` is off by its deviation."""
        datum = _datum(self._solution, self.stations, self.fixed, len(self.stations))
        return datum * self.settings.variance_scale

    def as_in_gravs2(self) -> Self:
        """Scale the fixed values' errors with the readings', as GRAVS2's result files do."""
        sd = self._solution.standard_errors[: len(self.stations)] * self.statistics.sd_ratio
        return replace(self, sd_mgal=sd * self.settings.variance_scale, _datum=None)

    def tie(self, start: ArrayLike, end: ArrayLike) -> tuple[Floats, Floats]:
        """Give gravity at the stations `end` less that at `start`, and its error, in mGal.

        The stations are given by their indices in `stations`.
        """
        start, end = np.asarray(start, np.int64), np.asarray(end, np.int64)
        own = (self.sd_mgal / self.settings.variance_scale) ** 2
        variance = own[start] + own[end] - 2 * self.covariance(start, end)
        return self.gravity_mgal[end] - self.gravity_mgal[start], np.sqrt(np.maximum(variance, 0))


def network_from_solution(
    sets: tuple[ReducedSet, ...],
    settings: NetworkSettings,
    model: NetworkModel,
    fitted: NetworkFit,
    setups: SetupFindings | None,
    fixed: Sequence[FixedValue],
    level_mgal: float,
) -> Network:
    """Put a solution of the model in its users' terms."""
    solution, misfit_mgal = fitted.solution, fitted.misfit_mgal
    rows, count, x = (
        replace(model.rows, sd_mgal=fitted.sd_mgal),
        len(model.stations),
        solution.parameters,
    )
    fit = _statistics(solution, settings, model, setups)
    sd = solution.standard_errors[: model.unknowns] * fit.sd_ratio
    datum = None
    if fixed and fit.sd_ratio != 1:
        datum = _datum(solution, model.stations, fixed, model.unknowns)
    datum_variance = 0 if datum is None else (1 - fit.sd_ratio**2) * (datum**2).sum(axis=1)
    full_sd = np.sqrt(np.maximum(sd**2 + datum_variance, 0))
    redundancy = solution.redundancy[: len(misfit_mgal)]
    # The standard error of a residual is s0 sd sqrt(r), with r the redundancy number. In a very
    # quiet set-up, a reading within the assumed error is still no outlier.
    tested_sd = np.maximum(rows.sd_mgal, model.assumed_sd_mgal)
    spread = fit.sd_ratio * tested_sd * np.sqrt(redundancy)
    standardised = np.abs(misfit_mgal) / np.where(
        (redundancy > 1e-6) & (spread > 0), spread, np.inf
    )
    outlier = standardised > fit.tau_critical_of_all
    if setups:
        outlier |= setups.standardised[rows.setup] > fit.tau_critical_of_setups
        standardised = np.maximum(standardised, setups.standardised[rows.setup])
        misfit_mgal = misfit_mgal + model.setup_terms_mgal(x)
    rate, rate_sd = np.full((2, count), np.nan)
    for station, column in model.rates.items():
        rate[station], rate_sd[station] = 1000 * x[column], 1000 * full_sd[column]
    drift, free_drift = np.zeros((2, len(misfit_mgal)))
    for members, columns, terms in model.free_drifts:
        free_drift[members] = terms @ x[columns]
    for members, columns in zip(groups_of(rows.drift), model.drifts, strict=True):
        days = (rows.time_s[members] - rows.time_s[members[0]]) / DAY_S
        drift[members] = np.polynomial.polynomial.polyval(days, [0, *x[columns]])
    meters = [sets[rows.set[members[0]]].meter for members in groups_of(rows.offset)]
    offsets = np.array(model.offsets)
    before = np.roll(offsets, 1)
    tare_variance = sd[offsets] ** 2 + sd[before] ** 2
    tare_variance -= 2 * solution.covariance(offsets, before) * fit.sd_ratio**2
    return Network(
        sets=sets,
        settings=settings,
        fixed=tuple(fixed),
        stations=tuple(model.stations),
        gravity_mgal=level_mgal + x[:count],
        sd_mgal=full_sd[:count] * settings.variance_scale,
        rate_ugal_per_year=rate,
        rate_sd_ugal_per_year=rate_sd,
        rows=rows,
        residual_mgal=-misfit_mgal,
        standardised=standardised,
        redundancy=redundancy,
        drift_mgal=drift + free_drift,
        offsets_mgal=tuple(
            Estimate(x[column] + model.meters[meter].centre_mgal - level_mgal, sd[column])
            for column, meter in zip(offsets, meters, strict=True)
        ),
        tares_mgal=tuple(
            Estimate(x[offsets[i]] - x[before[i]], np.sqrt(max(tare_variance[i], 0)))
            if i and meters[i] == meters[i - 1]
            else None
            for i in range(len(offsets))
        ),
        drifts=tuple(tuple(Estimate(x[c], sd[c]) for c in columns) for columns in model.drifts),
        calibration={
            name: _calibration(meter, solution, fit.sd_ratio)
            for name, meter in model.meters.items()
            if meter.polynomial or meter.periodic
        },
        statistics=fit,
        unknowns=tuple(model.labels[: model.unknowns]),
        notes=tuple(model.notes),
        _solution=solution,
        outlier=outlier,
        errors=setups.errors if setups else {},
        free_drift_mgal=free_drift,
        tare_rows=setups.tare_rows if setups else (),
        _datum=datum,
    )


def _cofactors(solution: Solution, rows: Ints, columns: Ints) -> Floats:
    entries = np.empty(rows.shape)
    # Two stations share no equation. Asked for at once, their entries would fill the factor.
    batch = np.unique(columns, return_inverse=True)[1].ravel() // _COLUMNS_AT_ONCE
    for some in groups_of(batch):
        entries.flat[some] = solution.covariance(rows.flat[some], columns.flat[some])
    return entries


def _datum(
    solution: Solution, stations: Sequence[str], fixed: Sequence[FixedValue], unknowns: int
) -> Floats:
    """Give D = Q A' sqrt(w) for the fixed values' rows A: D D' is their part of the covariance."""
    if not fixed:
        return np.zeros((unknowns, 0))
    held = np.array([stations.index(value.station) for value in fixed])
    cofactors = _cofactors(solution, *np.broadcast_arrays(np.arange(unknowns)[:, None], held))
    return np.asarray(cofactors * np.sqrt(solution.weights[-len(fixed) :]))


def _statistics(
    solution: Solution, settings: NetworkSettings, model: NetworkModel, setups: SetupFindings | None
) -> NetworkStatistics:
    """As in GRAVS2, a constraint on the drift adds neither misfit nor degrees of freedom.

    With set-ups, the chi-square test and the criteria are of their means, and the test is
    one-sided: a meter that does better than was assumed has no fault.
    """
    observations, readings = len(solution.residuals), len(model.rows.set)
    priors = sum(map(len, model.drifts)) if np.isfinite(settings.drift_sd_mgal) else 0
    freedom, confidence = solution.degrees_of_freedom - priors, settings.confidence
    repeats = readings - len(model.setups) if setups else 0
    if freedom - repeats <= 0:
        model.notes.append("no redundancy: nothing is checked, and the errors are the assumed ones")
    if freedom <= 0:
        return NetworkStatistics(observations, model.unknowns, 0)
    fit = NetworkStatistics(
        observations,
        model.unknowns,
        freedom,
        t_critical=statistics.t_critical(freedom, confidence=confidence),
        tau_critical=statistics.tau_critical(freedom, confidence=confidence),
        tau_critical_of_all=statistics.tau_critical(freedom, confidence=confidence, tests=readings),
    )
    observations, freedom = observations - repeats, freedom - repeats
    if freedom <= 0:
        return fit
    square_sum = setups.square_sum if setups else float(solution.weights @ solution.residuals**2)
    test = statistics.variance_test(square_sum / freedom, freedom, confidence=confidence)
    if square_sum > 0:
        # The variance of unit weight counts as one more parameter.
        parameters = observations - freedom + 1
        criteria = statistics.information_criteria(square_sum, observations, parameters)
        fit = replace(fit, criteria=criteria)
    if not setups:
        return replace(fit, sd_ratio=test.ratio**0.5, variance_test=test)
    upper = float(special.chdtri(freedom, 1 - confidence)) / freedom
    tau = statistics.tau_critical(
        freedom + PRIOR_FREEDOM, confidence=confidence, tests=len(model.setups)
    )
    test = replace(test, lower=0.0, upper=upper)
    return replace(fit, variance_test=test, tau_critical_of_setups=tau)


def _calibration(meter: MeterColumns, solution: Solution, sd_ratio: float) -> Calibration:
    def estimate(value: float, columns: Sequence[int], slopes: ArrayLike) -> Estimate:
        """A function of some unknowns, with its error by the derivatives `slopes`."""
        covariance = solution.covariance(np.array(columns)[:, None], columns)
        variance = np.asarray(slopes) @ covariance @ np.asarray(slopes)
        return Estimate(float(value), sd_ratio * float(variance) ** 0.5)

    x, terms = solution.parameters, meter.polynomial
    polynomial = []
    # The unknowns multiply powers of z - centre; a meter's constants multiply powers of z.
    for power in range(1, meter.model.degree + 1):
        slopes = [
            comb(higher, power) * (-meter.centre_reading) ** max(higher - power, 0)
            for higher in range(1, len(terms) + 1)
        ]
        polynomial.append(estimate(float(x[terms] @ slopes), terms, slopes))
    waves = []
    for period, pair in zip(meter.model.periods, meter.periodic, strict=True):
        a, b = 1000 * x[list(pair)]
        amplitude, phase = np.hypot(a, b), np.degrees(np.arctan2(a, b)) % 360
        waves.append(
            Wave(
                period,
                estimate(a, pair, [1000, 0]),
                estimate(b, pair, [0, 1000]),
                estimate(amplitude, pair, 1000 * np.array([a, b]) / amplitude),
                estimate(phase, pair, np.degrees([b, -a]) * 1000 / amplitude**2),
            )
        )
    scale = estimate(1 - x[terms[0]], terms, [1]) if meter.model.scale else None
    return Calibration(scale, tuple(polynomial), tuple(waves))
