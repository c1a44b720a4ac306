"""The wavelet and network kernels, against PyWavelets, SciPy, scikit-learn and waveforms whose verdict is known."""

import json
import math

import numpy as np
import pytest
import pywt
from scipy import signal
from sklearn.neural_network import MLPClassifier

from ied.models.errors import InputError
from ied.models.kernel import records
from ied.models.methods.learned import filters
from ied.models.methods.learned.classifier import CONVENTIONAL, START, TRACE_WIDTH, VALID, Classifier, play
from ied.models.methods.learned.front_end import ENERGY_FLOOR
from ied.models.methods.learned.nodes import load
from ied.models.methods.learned.recipes import RECIPES, prepare
from ied.models.methods.learned.weights import SHIPPED, read_weights
from ied.realtime.engine import entry
from ied.research.training.examples import Example, Judge

ONSET_S = 0.1


def example(wave, rate_hz=4000, nominal_hz=50.0):
    trace = np.zeros((len(wave), TRACE_WIDTH))
    trace[:, :3] = wave if wave.ndim == 2 else np.outer(wave, (1, -1, 0))
    trace[:, [START, VALID]] = 1
    return Example("", True, ONSET_S, rate_hz, nominal_hz, trace)


def angles(rate_hz):
    return np.maximum(np.arange(round(0.3 * rate_hz)) / rate_hz - ONSET_S, 0) * math.tau * 50


def fault(rate_hz):
    """A fully offset R-L current."""
    return 10 * (np.exp(-angles(rate_hz) / 30) - np.cos(angles(rate_hz)))


def run(recipe, wave, rate_hz, wavelet="db4", weights=None, cuts=(), **settings):
    nodes = records(Classifier, 1)
    prepare(nodes[0], recipe, rate_hz, 50.0, wavelet)
    if weights:
        weights.install(nodes[0])
    for name, value in {"pickup_pu": 0.2, "ratio": 0.4, **settings}.items():
        nodes[0].settings[name] = value
    memory, blocks = np.asarray(nodes).view(np.uint8), np.split(example(wave).trace, list(cuts))
    firsts = [entry(play)(memory, block, np.zeros((0, 2)))[0] for block in blocks]
    return nodes[0], firsts[0]


def stationary_details(wave, wavelet):
    """Levels 1 to 3. PyWavelets centres its filters, and a causal one is late by half its length."""
    details = pywt.swt(wave, wavelet, level=3, trim_approx=True, axis=0)[:0:-1]
    half = pywt.Wavelet(wavelet).dec_len // 2
    return [np.roll(each, half * (2**level - 1), axis=0) for level, each in enumerate(details, 1)]


@pytest.mark.parametrize("wavelet", ["db2", "db4"])
@pytest.mark.parametrize("cuts", [(), (1, 7, 300, 301)])
def test_the_streaming_transform_is_that_of_pywavelets(wavelet, cuts):
    wave = np.random.default_rng(1).normal(size=(512, 3)) / 100
    node, _ = run(RECIPES["wavelet-energy"], wave, 25_000, wavelet, cuts=cuts)
    for band, expected in enumerate(stationary_details(wave, wavelet)):
        assert node.history.bands[:, band, 64:512] == pytest.approx(expected[64:].T, abs=1e-11)
        decimated = pywt.wavedec(wave, wavelet, "zero", level=3, axis=0)[-1 - band]
        own = node.history.bands[:, band, 2 ** (band + 1) - 1 : 512 : 2 ** (band + 1)].T
        assert own == pytest.approx(decimated[: len(own)], abs=1e-11)


def test_the_27_energies_go_by_phase_level_and_third():
    wave = np.random.default_rng(2).normal(size=(2048, 3)) * (np.arange(2048) >= 1000)[:, None]
    wave[1000] = 5
    first = Judge(RECIPES["wavelet-energy"]).windows(example(wave, 25_000))[0]
    details, edges = stationary_details(wave, "db4"), (875, 958, 1041, 1125)
    energies = [
        np.mean(each[edges[n] : edges[n + 1], phase] ** 2) for phase in range(3) for each in details for n in range(3)
    ]
    assert first[:2] * 25_000 == pytest.approx([1124, 1000])
    assert first[2:] == pytest.approx(np.log10(np.array(energies) + ENERGY_FLOOR))


@pytest.mark.parametrize("rate_hz", [4000, 4800, 25_000])
def test_the_filters_are_butterworth(rate_hz):
    for own, expected in (
        (filters.low_pass(2, 250, rate_hz), signal.butter(2, 250, fs=rate_hz, output="sos")),
        (filters.low_pass(4, 1600, rate_hz), signal.butter(4, 1600, fs=rate_hz, output="sos")),
        (filters.band_pass(800, 1200, rate_hz), signal.butter(2, (800, 1200), "band", fs=rate_hz, output="sos")),
    ):
        assert signal.sosfreqz(np.insert(own, 3, 1, axis=1))[1] == pytest.approx(signal.sosfreqz(expected)[1], abs=1e-9)


@pytest.mark.parametrize("rate_hz", [4000, 4800, 12_800])
def test_ten_samples_a_cycle_come_from_any_stream(rate_hz):
    node, _ = run(RECIPES["neural-samples"], 0.1 * np.sin(np.arange(rate_hz) / rate_hz * math.tau * 50), rate_hz)
    response = signal.freqz(*signal.butter(2, 250, fs=rate_hz), [50], fs=rate_hz)[1][0]
    expected = 0.1 * (response * np.exp(1j * math.tau * 50 * (np.arange(500) / 500 - 2 / rate_hz))).imag
    assert node.state.stream.count in (500, 501)  # the 501st is due exactly at the end
    assert node.history.bands[0, 0, 50:500] == pytest.approx(expected[50:], abs=1e-6)


@pytest.mark.parametrize("name", ["wavelet-energy", "wavelet-two-layer", "neural-modal"])
def test_the_kernel_computes_what_scikit_learn_does(name):
    recipe = RECIPES[name]
    weights = read_weights(SHIPPED / f"{name}.json", recipe, 25_000, 50)
    node, _ = run(recipe, fault(25_000), 25_000, weights=weights)
    model = MLPClassifier(recipe.hidden, recipe.activation)
    model.partial_fit(np.zeros((2, recipe.sizes[0])), np.eye(2) if recipe.outputs == 2 else [0, 1], classes=[0, 1])
    model.coefs_ = [np.array(each.weights) for each in weights.layers]
    model.intercepts_ = [np.array(each.biases) for each in weights.layers]
    expected = model.predict_proba([(node.features[: recipe.sizes[0]] - weights.offset) / weights.scale])
    assert node.state.judged
    assert node.network.values[len(recipe.sizes) - 1, : recipe.outputs] == pytest.approx(expected[0, -recipe.outputs :])


@pytest.mark.parametrize(("name", "rate_hz"), [("wavelet-ratio", 25_000), ("wavelet-ratio-adapted", 4000)])
def test_the_ratio_trips_on_a_fault_and_not_on_inrush(name, rate_hz):
    judge = Judge(RECIPES[name])
    assert 0.020 <= judge.trip_s(example(fault(rate_hz), rate_hz)) - ONSET_S <= 0.0265
    assert judge.trip_s(example(10 * np.maximum(-np.cos(angles(rate_hz)), 0), rate_hz)) is None


def test_four_taps_leak_the_fundamental_and_block_an_offset_fault():
    assert run(RECIPES["wavelet-ratio-adapted"], fault(4000), 4000, four_taps=True)[1] == -1


def test_the_ratio_trips_on_a_differential_current_that_has_no_spikes_whatever_its_cause():
    """Its known weakness: a saturated CT, or inrush whose spikes shrink below 0.4 of the first."""
    inrush = 10 * np.maximum(-np.cos(angles(25_000)), 0) * np.exp(-angles(25_000) / 30)
    assert Judge(RECIPES["wavelet-ratio"]).trip_s(example(inrush, 25_000)) > ONSET_S + 0.08
    assert Judge(RECIPES["wavelet-ratio-adapted"]).trip_s(example(np.ascontiguousarray(inrush[::5]), 5000)) is None


@pytest.mark.parametrize("cause", ["noise", "lost sample"])
def test_conventional_restraint_decides_for_a_method_that_cannot(cause):
    noise = np.random.default_rng(3).normal(size=1200) * (0.02 if cause == "noise" else 0)
    case, judge = example(fault(4000) + noise), Judge(RECIPES["wavelet-ratio-adapted"])
    case.trace[410, VALID] = cause == "noise"
    assert judge.trip_s(case) is None
    case.trace[800:, CONVENTIONAL] = 1
    assert judge.trip_s(case) == 0.2


def test_nothing_trips_without_the_biased_element_or_on_one_wild_sample():
    judge, case = Judge(RECIPES["wavelet-ratio-adapted"]), example(fault(4000))
    case.trace[:, START] = 0
    assert judge.trip_s(case) is None
    assert judge.trip_s(example(50.0 * (np.arange(1200) == 400))) is None


@pytest.mark.parametrize("recipe", [each for each in RECIPES.values() if each.hidden], ids=lambda each: each.name)
def test_the_shipped_weights_serve_both_frequencies(recipe):
    for nominal_hz in 50, 60:
        for rate_hz in (25_000,) if recipe.lowest_hz > 4000 else (4000, 4800, 12_800, 14_400):
            (node,) = records(Classifier, 1)
            load(recipe, node, rate_hz, nominal_hz, None)
            assert np.count_nonzero(node.network.weights[0]) == recipe.sizes[0] * recipe.sizes[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version is 2"),
        ({"format": "other"}, "not a file of weights"),
        ({"method": "neural-band"}, "are for 'neural-band'"),
        ({"streams": [{"nominal_hz": 60, "rate_hz": 4000}]}, "not 50 Hz"),
        ({"streams": [{"nominal_hz": 50, "rate_hz": 4800}]}, "at least 4800"),
        ({"offset": [0.0]}, "30-6-1"),
        ({"layers": [{"weights": [[1.0]], "biases": [1.0]}] * 2}, "30-6-1"),
        ({"scale": [0.0] * 30}, "scale.0"),
        ({"offset": [math.nan] * 30}, "offset.0"),
        ({"wavelet": "haar"}, "wavelet"),
        (b"\x80\x04\x95 a pickle", "JSON"),
        (b"[" * 100_000, "JSON"),
        (b"", "JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_weights_are_refused(tmp_path, change, message):
    good, path = json.loads((SHIPPED / "neural-samples.json").read_text()), tmp_path / "bad.json"
    path.write_bytes(change if isinstance(change, bytes) else json.dumps(good | change).encode())
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        read_weights(path, RECIPES["neural-samples"], 4000, 50)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_weights_survive_an_editor(tmp_path, encoding):
    shipped, recipe = SHIPPED / "neural-samples.json", RECIPES["neural-samples"]
    (tmp_path / "w.json").write_text(shipped.read_text(), encoding, newline="\r\n")
    assert read_weights(tmp_path / "w.json", recipe, 4000, 50) == read_weights(shipped, recipe, 4000, 50)
