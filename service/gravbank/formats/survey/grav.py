"""GRADJ3's .grav file, with the stations, the calibration and the tests; and its .cov file."""

from collections.abc import Iterator

import numpy as np

from gravadjust.land.network_result import Calibration, Estimate
from gravbank.formats.survey.listing import Listing
from gravbank.formats.survey.text import encode


def write_grav(listing: Listing) -> bytes:
    """The results. A free network says at the top that its values float."""
    lines = [f"# Adjusted results for project: {listing.printing.project}.proj", ""]
    if not listing.network.fixed:
        lines += ["# FREE NETWORK: the values sum to zero; only differences have a meaning", ""]
    lines += [*_fixed(listing), "", *_stations(listing), ""]
    if listing.network.calibration:
        lines.append(" === Calibration results of gravimeters ===")
        for meter, calibration in listing.network.calibration.items():
            lines += [f" Instrument no: {meter.rpartition('-')[2]}"]
            lines += [*_calibration(listing, calibration), ""]
    return encode([*lines, *_statistics(listing)])


def write_cov(listing: Listing) -> bytes:
    """The lower triangle of the unknowns' covariance, over the a posteriori unit variance."""
    network = listing.network
    count = len(network.unknowns)
    every = np.arange(count)
    unit_variance = (listing.printing.unit_sd_mgal * network.statistics.sd_ratio) ** 2
    cofactors = network.covariance(every[:, None], every) / (unit_variance or 1.0)
    title = (
        "Lower triangular of symmetric covariance matrix (Cx) of adjusted parameters "
        f"with dim({count:4d},{count:4d}):"
    )
    rows = ("".join(f" {x:z17.6f}" for x in cofactors[row, : row + 1].tolist()) for row in every)
    return encode([title, *rows])


def _fixed(listing: Listing) -> Iterator[str]:
    scale = listing.network.settings.variance_scale
    yield "# ======= Fixed stations and adjustment residuals (mGal) ======="
    yield "# seq   stat      fix g   sigma   weight        adj g       res  statname"
    yield f"# no      ID             (sc_std=1/{scale:5.1f})"
    for number, value in enumerate(listing.fixed, 1):
        sd = value.sd_mgal / scale
        start = f"{number:3d} {value.station:>8} {value.gravity_mgal:12.4f} {sd:6.4f}"
        if (station := listing.place.get(value.station)) is None:
            yield f"{start}  -- not observed --"
            continue
        gravity = listing.network.gravity_mgal[station]
        yield (
            f"{start} {(listing.printing.unit_sd_mgal / sd) ** 2:7.2f}  {gravity:13.4f}"
            f" {gravity - value.gravity_mgal:z8.4f}  {listing.name(station)}"
        )


def _stations(listing: Listing) -> Iterator[str]:
    network = listing.network
    has_rates = network.settings.rate_epoch_s is not None
    columns = "   g-dot stdev t-stat    statname" if has_rates else "      statname"
    yield "# ======= Adjusted results with standard deviations (mGal) ======"
    yield f"# seq    stat     gravity     std{columns}"
    yield f"# no       ID             (sc_std={network.settings.variance_scale:5.1f})"
    for number, station in enumerate(listing.found, 1):
        rate = Estimate(network.rate_ugal_per_year[station], network.rate_sd_ugal_per_year[station])
        middle = "     "
        if has_rates and np.isnan(rate.value):
            middle = f" {'N/A':>6}{'N/A':>6}{'N/A':>6}     "
        elif has_rates:
            middle = f"  {rate.value:z5.1f} {rate.sd:5.1f} {rate.t:5.1f}{listing.mark(rate)}   "
        yield (
            f"{number:4d} {network.stations[station]:>8}  {network.gravity_mgal[station]:11.4f}"
            f" {network.sd_mgal[station]:7.4f}{middle}{listing.name(station)}"
        )


def _calibration(listing: Listing, found: Calibration) -> Iterator[str]:
    if scale := found.scale:
        error = Estimate(1 - scale.value, scale.sd)
        yield " # Term of linear scale factor (deg=99):"
        yield " # coef.  with  std.dev      t-stat."
        yield f"{scale.value:14.10f}{scale.sd:14.10f} {error.t:7.1f}{listing.mark(error)}"
    if found.polynomial:
        yield " # Terms of polynomial calibration function:"
        yield " # deg.  coef. with std.dev      t-stat."
    for power, term in enumerate(found.polynomial, 1):
        values = _exponential(term.value) + _exponential(term.sd)
        yield f"{power:3d}{values} {term.t:7.1f}{listing.mark(term)}"
        if power == 1:
            yield (
                f"( 1{1 - term.value:14.10f}{term.sd:14.10f})"
                "  -> 1st term 1-coef. value (compatible with deg=99 term)"
            )
    if not found.waves:
        return
    yield ""
    yield " # Terms of periodical calibration function:"
    yield " # Per.(CU),  x(cos) with st.dev, t-test, y(sin) with st.dev, t-test [UNIT=uGal]"
    for wave in found.waves:
        terms = (wave.cosine_ugal, wave.sine_ugal)
        values = "".join(f" {x.value:9.4f} +/- {x.sd:7.4f}, {x.t:6.1f}" for x in terms)
        yield f"{wave.period:10.4f},{values}{listing.mark(min(terms, key=lambda x: x.t))}"
    yield " #..and ampl.A(uGal) and phase for A*sin(2*pi*z/period+phase) with stdev-s"
    for wave in found.waves:
        amplitude, phase = wave.amplitude_ugal, wave.phase_deg
        yield (
            f"{wave.period:10.4f},{amplitude.value:10.4f},{phase.value:10.4f},"
            f" +/-{amplitude.sd:10.4f}, +/-{phase.sd:10.4f}"
        )


def _exponential(value: float) -> str:
    """Fortran's E14.6, whose mantissa is below 1."""
    mantissa, exponent = f"{abs(value):.5E}".split("E")
    return f"{'-' * (value < 0):>2}0.{mantissa.replace('.', '')}E{int(exponent) + 1:+03d}"


def _statistics(listing: Listing) -> Iterator[str]:
    fit, unit_sd = listing.network.statistics, listing.printing.unit_sd_mgal
    yield "=== Statistics of adjustment ==="
    yield f" Adjustment observations: {fit.observations:5d}"
    yield f" Stations:                {len(listing.network.stations):5d}"
    yield f" Total unknowns:          {fit.unknowns:5d}"
    yield f" Degrees of freedom:      {fit.degrees_of_freedom:5d}"
    yield f" SIGMA1 (apriori st.dev. of unit weight, mGal)    : {unit_sd:8.4f}"
    if not (test := fit.variance_test):
        yield " No redundancy: standard deviations are a priori, and nothing is tested."
        return
    yield f" SIGMA2 (aposteriori st.dev. of unit weight, mGal): {unit_sd * fit.sd_ratio:8.4f}"
    yield ""
    yield "=== Statistical tests ==="
    yield f" Confidence level:     {test.confidence:6.3f}"
    yield ""
    yield f"== Critical t-value for statistical parameter testing: t-crit={fit.t_critical:6.2f}"
    yield ' NB! If t-stat > t-crit -> parameter significant, else with " ! " mark.'
    yield ""
    yield "== Chi-square test of the SIGMA1 (variance factor) =="
    yield f" Statistic (norm. with dof): X^2 = {test.ratio:5.2f}"
    yield f"                 X^2 lower value = {test.lower:5.2f}"
    verdict = "PASSED" if test.passed else "FAILED"
    yield f"                 X^2 upper value = {test.upper:5.2f}  ->  test {verdict}!"
    if criteria := fit.criteria:
        yield ""
        yield "== Information Criteria AIC, BIC as relative measures"
        yield "== to select the best adjustment (the lower is better):"
        yield f" # AIC = {criteria.aic:10.2f}, BIC = {criteria.bic:10.2f}"
        if criteria.aicc is not None:
            yield f" # AICc = {criteria.aicc:9.2f}"
