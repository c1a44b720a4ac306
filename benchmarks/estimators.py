"""Compare the phasor estimators on known waves, and print the table in docs/reference/research/estimators.md."""

import math

import numpy as np

from ied.models.kernel import record
from ied.models.methods.estimators.bank import Bank, Estimator, follow, phasor
from ied.models.methods.estimators.differential import ESTIMATED, Settings
from ied.models.signal.phasors import HISTORY, Window, tune

RATE_HZ = 4000
NOMINAL_HZ = 50
CYCLE = 80
TIMES = np.arange(6 * CYCLE) / RATE_HZ
OMEGA = math.tau * NOMINAL_HZ


class Run:
    """One channel of a bank, with the default settings but for those given. The window stays at nominal frequency."""

    def __init__(self, estimator, rate_hz=RATE_HZ, **settings):
        self.bank = record(Bank)
        self.window = record(Window)
        self.settings = record(Settings)
        self.tick = 0
        for each in ESTIMATED.settings:
            self.settings[each.name] = settings.pop(each.name, each.spec.default * each.spec.scale)
        assert not settings
        self.settings.estimator = estimator
        self.window.mask = HISTORY - 1
        tune(self.window, float(NOMINAL_HZ), float(rate_hz))

    def play(self, samples):
        """Each sample's phasor, as a peak value."""
        ring = self.bank.channels[0].ring
        found = []
        for sample in samples:
            self.tick += 1
            ring[self.tick % HISTORY] = sample
            follow(self.bank, 1, self.settings, self.tick, self.window)
            found.append(phasor(self.bank, 0, self.tick, self.window))
        return math.sqrt(2) * np.array(found)


def offset_wave(times, decay_s=0.04):
    return np.exp(-times / decay_s) - np.cos(OMEGA * times)


def with_harmonics(**shares):
    return np.cos(OMEGA * TIMES) + sum(share * np.cos(int(h[1:]) * OMEGA * TIMES + 1) for h, share in shares.items())


ESTIMATORS = {each.literal: (each, {}) for each in Estimator} | {
    "least-squares, LsqHaEna": (Estimator.LEAST_SQUARES, {"fits_harmonics": True}),
    "least-squares, LsqWin 0.5": (Estimator.LEAST_SQUARES, {"window_cycles": 0.5}),
}
WAVES = {
    "Offset 40 ms": offset_wave(TIMES),
    "Offset 10 ms": offset_wave(TIMES, 0.01),
    "48 Hz": np.cos(math.tau * 48 * TIMES),
    "20 % second": with_harmonics(h2=0.2),
    "10 % third, 5 % fifth": with_harmonics(h3=0.1, h5=0.05),
    "1 % noise": np.cos(OMEGA * TIMES) + np.random.default_rng(1).normal(0, 0.01, len(TIMES)),
}


def main():
    print(f"| Estimator | {' | '.join(WAVES)} | Settles, ms |\n|---|{'--:|' * (len(WAVES) + 1)}")
    for name, (estimator, settings) in ESTIMATORS.items():
        errors = [abs(abs(Run(estimator, **settings).play(wave)) - 1) for wave in WAVES.values()]
        settled_ms = 1e3 * (np.flatnonzero(errors[0] > 0.05)[-1] + 1) / RATE_HZ
        worst = " | ".join(f"{100 * each[CYCLE + 1 :].max():.1f}" for each in errors)
        print(f"| {name} | {worst} | {settled_ms:.1f} |")


if __name__ == "__main__":
    main()
