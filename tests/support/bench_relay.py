"""A relay that is built from station text and fed per-unit arrays."""

import math
import pickle
from functools import cache
from pathlib import Path

import numpy as np

from ied.playback import Player
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

RATED_VA = 40e6
WINDINGS = {"HV": 110e3, "LV": 20e3, "TV": 10e3, "QV": 6e3}


@cache
def _pickled_model(text):
    """Unpickling gives a fresh tree in a third of the time that reading the SCL takes."""
    return pickle.dumps(Document.parse(write_scd(parse_station(text))).model("T1"))


def player_of(text, hz, settings=None, trace=False):
    """A fresh T1 of this station."""
    return Player(Relay(pickle.loads(_pickled_model(text)), hz, settings, direct=True), Path("bench"), trace)


class PerUnitRelay:
    """The relay of a 40 MVA transformer. Each `play` or `player` makes a fresh one."""

    def __init__(self, group="YNd11", ends=2, hz=50, profile=None, extra="", last=""):
        profile = profile or f"{80 * hz}x1"
        self.hz, self.rate = hz, int(profile.partition("x")[0])
        self.rated_v = list(WINDINGS.values())[:ends]
        windings = ", ".join(
            f'{{name = "{name}", rated_kv = {volts / 1e3}, ct = "{round(RATED_VA / volts)}/1"}}'
            for name, volts in zip(WINDINGS, self.rated_v, strict=False)
        )
        windings = f"{windings[:-1]}, {last}}}" if last else windings
        self._text = (
            f'frequency_hz = {hz}\nsv_profile = "{profile}"\n[[transformer]]\nname = "T1"\nrated_mva = 40\n'
            f'vector_group = "{group}"\nimpedance_percent = 12\nwinding = [{windings}]\n{extra}'
        )
        _pickled_model(self._text)  # a mistake in the station raises here

    def times(self, duration_s):
        return np.arange(round(duration_s * self.rate)) / self.rate

    def primary(self, currents, voltages=None):
        """From one (3, samples) array for each end, where an RMS of 1 is rated. Ends not given carry nothing."""
        samples = np.full((len(self.rated_v), np.shape(currents[0])[1], 8), np.nan)
        samples[:, :, :3] = 0.0
        for end, current in enumerate(currents):
            samples[end, :, :3] = current.T * RATED_VA / (math.sqrt(3) * self.rated_v[end])
        for end, voltage in enumerate(voltages or ()):
            samples[end, :, 4:7] = voltage.T * self.rated_v[end] / math.sqrt(3)
        return samples

    def player(self, settings=None, trace=False):
        settings = {f"T1{name if '/' in name else 'PROT/' + name}": value for name, value in (settings or {}).items()}
        return player_of(self._text, self.hz, settings, trace)

    def play(self, currents, voltages=None, settings=None, trace=False):
        player = self.player(settings, trace)
        player.play_samples(self.primary(currents, voltages))
        return player.finish()


def changes(result, name, value=True):
    """When a status of the protection device took this value."""
    return [event.time_s for event in result.events if event.ref == f"T1PROT/{name}" and event.value == value]
