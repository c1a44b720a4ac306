"""What a series of gas samples shows, and why."""

import math
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from ied.engineering.diagnosis.gas_file import Sample
from ied.models.monitoring import gas_methods as methods
from ied.models.monitoring.gas_methods import GASES, Assessment, Doernenburg, Duval, Edition, KeyGas, Rogers

VERSION = 1
ZONES = {
    Duval.PD: "partial discharge",
    Duval.D1: "discharges of low energy",
    Duval.D2: "discharges of high energy (arcing)",
    Duval.T1: "thermal fault below 300 °C",
    Duval.T2: "thermal fault of 300 to 700 °C",
    Duval.T3: "thermal fault above 700 °C",
    Duval.DT: "thermal fault with discharges",
}
_ACTIONS = (
    "investigate the gas that stands out",
    "use caution, and follow the trend",
    "plan an outage, and tell the maker",
    "consider taking the transformer out of service, and tell the maker",
)
_MOST_DAYS = 30, 30, 7, 1
_KEY_FAULTS = {
    KeyGas.CORONA: "partial discharge",
    KeyGas.ARCING: "arcing",
    KeyGas.HOT_OIL: "overheated oil",
    KeyGas.HOT_CELLULOSE: "overheated paper",
}
_KINDS = (
    (Duval.PD, Rogers.PARTIAL_DISCHARGE, Doernenburg.PARTIAL_DISCHARGE),
    (Duval.D1, Duval.D2, Duval.DT, Rogers.ARCING, Doernenburg.ARCING),
    (
        Duval.T1,
        Duval.T2,
        Duval.T3,
        Duval.DT,
        Rogers.LOW_THERMAL,
        Rogers.THERMAL,
        Rogers.HIGH_THERMAL,
        Doernenburg.THERMAL,
    ),
)
_DAY = timedelta(1)
_NOISE_PPM, _NOISE_SHARE = 1.0, 0.15
"""Two analyses of the same oil differ by this much."""


@dataclass(frozen=True)
class Finding:
    sample: Sample
    ppm: dict[str, float]
    """Dissolved, or the equivalent of free gas."""
    rates: dict[str, float]
    found: Assessment
    edition: Edition
    free: dict[str, float] | None

    @property
    def label(self) -> str:
        return f"{self.sample.date:%Y-%m-%d}" if self.sample.date else "undated"

    @property
    def is_normal(self) -> bool:
        return not self.found.suspects and self.found.total_condition == 1

    @property
    def fault(self) -> str:
        """Duval's triangle names it where it applies, because it always gives an answer."""
        found = self.found
        if self.is_normal:
            return "normal"
        if found.duval != Duval.NOT_APPLICABLE:
            return ZONES[found.duval]
        if found.key_gas:
            return _KEY_FAULTS[found.key_fault]
        return "ageing or overheated paper" if found.suspects == ["CO2"] else "raised gas of unclear cause"

    @property
    def action(self) -> str:
        found = self.found
        if self.is_normal:
            return f"none; sample again within {found.sampling_days} days"
        days = min(found.sampling_days, _MOST_DAYS[found.total_condition - 1], 7 if "C2H2" in found.suspects else 30)
        return f"{_ACTIONS[found.total_condition - 1]}; sample again within {days} day{'s' * (days > 1)}"


def findings(samples: list[Sample], edition: Edition, is_free: bool = False) -> list[Finding]:
    """The finding for each sample. A gas's rate is taken from its latest measurement that is a day older or more."""
    amounts = [methods.dissolved(each.ppm) if is_free else each.ppm for each in samples]
    result = []
    older = 0
    before: dict[str, int] = {}
    for sample, ppm in zip(samples, amounts, strict=True):
        rates = {}
        limits = dict(methods.RATE_LIMITS)
        while sample.date and (then := samples[older].date) and sample.date - then >= _DAY:
            before |= dict.fromkeys(amounts[older], older)
            older += 1
        for gas in ppm:
            if gas in before and sample.date and (then := samples[before[gas]].date):
                was = amounts[before[gas]][gas]
                days = (sample.date - then) / _DAY
                rates[gas] = (ppm[gas] - was) / days
                limits[gas] = max(limits.get(gas, 0.0), max(_NOISE_PPM, _NOISE_SHARE * was) / days)
        free = sample.ppm if is_free else None
        result.append(Finding(sample, ppm, rates, methods.assess(ppm, rates, edition, limits, free), edition, free))
    return result


def _ratios(ppm: methods.Amounts, pairs: tuple[tuple[str, str], ...]) -> str:
    return ", ".join(f"{above}/{below} {_ratio_text(methods.ratio(ppm, above, below))}" for above, below in pairs)


def _ratio_text(ratio: float) -> str:
    if math.isnan(ratio):
        return "unknown"
    return "infinite" if math.isinf(ratio) else f"{ratio:.3g}"


def reasons(finding: Finding) -> list[str]:
    found = finding.found
    ppm = finding.ppm
    edition = finding.edition
    trend = "" if found.total_rate is None else f", changing by {found.total_rate:+.3g} ppm/day"
    total = f"Total combustible gas is {found.total_ppm:.0f} ppm{trend}"
    lines = [f"{total}: condition {found.total_condition} of 4 (IEEE C57.104-{edition.literal})."]
    for gas in found.suspects:
        level = f"above {methods.limits(gas, edition)[0]} (condition {found.conditions[gas]})"
        signs = [level] if gas in found.raised else []
        if gas in found.rising:
            signs.append(f"rising by {finding.rates[gas]:.3g} ppm/day")
        lines.append(f"{gas} is {ppm[gas]:.6g} ppm, {' and '.join(signs)}. Sources: {', '.join(methods.CAUSES[gas])}.")
    if finding.is_normal:
        return [*lines, "No gas is above its limit or rising fast, so the ratios and the triangle point to nothing."]
    if found.key_gas:
        lines.append(f"Key gas: {found.key_gas}, for {found.key_fault.literal}.")
    point = ", ".join(f"{gas} {share:.1f} %" for gas, share in methods.shares(ppm).items())
    if found.duval == Duval.NOT_APPLICABLE:
        lines.append("Duval's triangle: does not apply; it needs a raised fault gas, and enough CH4, C2H4 and C2H2.")
    else:
        lines.append(f"Duval's triangle: zone {found.duval.literal}, {ZONES[found.duval]} ({point}).")
    pairs = ("CH4", "H2"), ("C2H2", "C2H4"), ("C2H4", "C2H6")
    lines.append(f"Rogers: {found.rogers.literal.replace(' C', ' °C')} ({_ratios(ppm, pairs)}).")
    applies = found.doernenburg != Doernenburg.NOT_APPLICABLE
    why = _ratios(finding.free or ppm, methods.DOERNENBURG_RATIOS) if applies else "too few gases are high enough"
    return [*lines, f"Doernenburg: {found.doernenburg.literal} ({why})."]


def _kinds(result: Duval | Rogers | Doernenburg) -> set[int]:
    """The kinds of fault that a result stands for, by identity: members of two enumerations may be equal."""
    return {kind for kind, members in enumerate(_KINDS) if any(result is each for each in members)}


def cautions(series: list[Finding]) -> list[str]:
    last = series[-1]
    found = last.found
    sample = last.sample
    lines = []
    kinds = [each for each in (_kinds(found.duval), _kinds(found.rogers), _kinds(found.doernenburg)) if each]
    if not last.is_normal and kinds and not set.intersection(*kinds):
        lines.append("The methods disagree on the kind of fault; there may be more than one.")
    if high := [gas for gas, each in found.conditions.items() if each > max(found.total_condition, 2)]:
        lines.append(f"The action goes by the total, but {', '.join(high)} alone would call for more.")
    if missing := [gas for gas in GASES if gas not in last.ppm]:
        lines.append(f"Not measured: {', '.join(missing)}. The verdict rests on the other gases alone.")
    if last.ppm.get("C2H2", 0) > methods.limits("C2H2", Edition.Y2008)[0] and "C2H2" not in found.raised:
        lines.append(f"C2H2 is {last.ppm['C2H2']:.3g} ppm. The 2008 edition allows only 1: see --edition 2008.")
    if sample.undetected:
        lines.append(f"Below the detection limit, and counted as zero: {', '.join(sample.undetected)}.")
    if sample.over_range:
        lines.append(f"Above the measuring range, so ratios may be wrong: {', '.join(sample.over_range)}.")
    if len(series) > 1 and not sample.date:
        lines.append("The samples have no dates: the last in the file is judged, and there are no rates.")
    if last.free:
        lines.append("Free gas is shown as what the oil would hold in equilibrium with it.")
    return lines


def as_data(series: list[Finding]) -> dict[str, Any]:
    last = series[-1]
    return {
        "version": VERSION,
        "kind": "gas",
        "verdict": last.fault,
        "condition": last.found.total_condition,
        "action": last.action,
        "reasons": reasons(last),
        "cautions": cautions(series),
        "edition": last.edition.literal,
        "samples": [_sample_data(each) for each in series],
    }


def _sample_data(finding: Finding) -> dict[str, Any]:
    found = finding.found
    date = finding.sample.date
    return {
        "date": date and date.isoformat().removesuffix("T00:00:00"),
        "verdict": finding.fault,
        "ppm": dict(sorted(finding.ppm.items())),
        "ppm_per_day": dict(sorted(finding.rates.items())),
        "tdcg_ppm": found.total_ppm,
        "tdcg_ppm_per_day": found.total_rate,
        "condition": found.total_condition,
        "gas_conditions": found.conditions,
        "key_gas": found.key_gas,
        "rogers": found.rogers.literal,
        "rogers_case": None if found.rogers == Rogers.UNDETERMINED else found.rogers.value,
        "doernenburg": found.doernenburg.literal,
        "duval": found.duval.literal,
        "duval_percent": methods.shares(finding.ppm),
    }


def table(series: list[Finding]) -> list[list[str]]:
    gases = [gas for gas in (*GASES, "H2O") if any(gas in each.ppm for each in series)]
    return [["Sample", *gases, "TDCG", "Condition", "Verdict"]] + [
        [
            each.label,
            *(f"{each.ppm[gas]:.6g}" if gas in each.ppm else "-" for gas in gases),
            f"{each.found.total_ppm:.0f}",
            str(each.found.total_condition),
            each.fault,
        ]
        for each in series
    ]
