import struct
from dataclasses import replace

import numpy as np
import pytest
from open61850 import sv as peer

from ied.models.data import quality
from ied.models.data.blocks import Address, Channel, StreamControl
from ied.models.errors import InputError
from ied.services.ethernet import as_octets
from ied.services.sv import Encoder, float32_at, int32_at, near_miss, parse, quality_at
from tests.support import shared
from tests.support.network import read_pcap, tshark, write_pcap

ADDRESS, SOURCE = Address(bytes.fromhex("010ccd040001"), 0x4001, vlan=5), bytes.fromhex("020000000001")
SCALES = [0.001] * 4 + [0.01] * 4
CHANNELS = [Channel(f"c{n}", "A", scale, 8 * n, 8 * n + 4) for n, scale in enumerate(SCALES)]
STREAM = StreamControl("cb", "MU/LLN0.cb", "T1_HV", None, 7, ADDRESS, 4000, False, 1, CHANNELS, 64)
PROFILES = [(4000, 1), (4800, 1), (4800, 2), (12800, 8), (14400, 6), (15360, 8)]
FIELDS = (
    "sv.appid",
    "sv.svID",
    "sv.smpCnt",
    "sv.confRev",
    "sv.smpSynch",
    "sv.meas_value",
    "sv.meas_quality",
    "vlan.id",
)


def numbers(packets, field):
    return [int(text, 0) for packet in packets for text in packet[field]]


def quiet(stream, counts):
    return Encoder(stream, SOURCE).frames(counts, np.zeros((len(counts), len(stream.channels))), 0)


def peer_frame(asdus):
    return peer.encode_sv_frame(
        peer.SvPDU(asdus), dst_mac="01:0c:cd:04:00:01", src_mac="02:00:00:00:00:01", app_id=0x4001
    )


@pytest.mark.parametrize(("rate", "per_frame"), PROFILES)
def test_tshark_and_open61850_read_what_we_meant(tmp_path, rate, per_frame):
    random = np.random.default_rng(rate)
    counts, raw = np.arange(-24, 24) % rate, random.integers(-(2**31), 2**31, (48, 8))
    flags = random.integers(0, 0x4000, (48, 8))
    stream = replace(STREAM, rate=rate, samples_per_frame=per_frame)
    frames = Encoder(stream, SOURCE).frames(counts[:24], raw[:24] * SCALES, flags[:24], 1)
    frames += Encoder(stream, SOURCE, tagged=False).frames(counts[24:], raw[24:] * SCALES, flags[24:], simulated=True)
    packets, half = tshark(write_pcap(tmp_path / "sv.pcap", frames), *FIELDS, "sv.reserve1"), 24 // per_frame
    assert numbers(packets, "sv.smpCnt") == counts.tolist()
    assert numbers(packets, "sv.meas_value") == raw.ravel().tolist()
    assert numbers(packets, "sv.meas_quality") == flags.ravel().tolist()
    assert numbers(packets, "sv.smpSynch") == [1] * 24 + [2] * 24
    assert numbers(packets, "sv.reserve1") == [0] * half + [0x8000] * half
    assert numbers(packets, "vlan.id") == [5] * half
    assert [parse(frame).simulated for frame in frames] == [False] * half + [True] * half
    asdus = [asdu for frame in frames for asdu in peer.decode_sv_frame(frame)[1].asdus]
    assert {(asdu.sv_id, asdu.conf_rev) for asdu in asdus} == {("T1_HV", 7)}
    assert [peer.decode_int32_samples(asdu.sample) for asdu in asdus] == [
        list(zip(*rows, strict=True)) for rows in zip(raw.tolist(), flags.tolist(), strict=True)
    ]


def test_we_read_open61850_with_optional_fields_and_a_redundancy_trailer():
    data = peer.encode_int32_samples([(-5, 0), (2**31 - 1, 0x2800)])
    optional = {"dat_set": "MU/LLN0$ds", "smp_rate": 4800, "smp_mod": 1, "gm_identity": b"\xf1" * 8}
    frame = peer_frame([peer.SvAsdu("x" * 129, 65535, 2**32 - 1, 2, data, **optional), peer.SvAsdu("y", 0, 1, 0, data)])
    first, second = parse(frame + bytes.fromhex("0001a04088fb")).samples
    assert (first.sv_id, first.count, first.conf_rev, first.synch) == ("x" * 129, 65535, 2**32 - 1, 2)
    assert (first.grandmaster, second.grandmaster) == (0xF1F1F1F1F1F1F1F1, 0)
    assert (second.values, second.qualities) == ((-5, 2**31 - 1), (0, 0x2800))


def test_the_capture_decodes_as_in_tshark():
    path = shared("pcap/sv-9-2le-60hz.pcap")
    for frame, packet in zip(read_pcap(path), tshark(path, *FIELDS), strict=True):
        message = parse(frame)
        (sample,) = message.samples
        ours = [
            message.appid,
            sample.count,
            sample.conf_rev,
            sample.synch,
            *sample.values,
            *sample.qualities,
            message.vlan,
        ]
        assert ours == [number for field in FIELDS if field != "sv.svID" for number in numbers([packet], field)]
        assert [message.sv_id] == packet["sv.svID"]


def test_wrong_counts_and_sizes_are_refused():
    asdu = peer.SvAsdu("a", 1, 1, 2, bytes(8))
    assert len(parse(peer_frame([asdu] * 16)).samples) == 16
    assert parse(peer_frame([asdu] * 17)) is None
    frame = peer_frame([asdu])
    assert parse(frame.replace(b"\x80\x01\x01", b"\x80\x01\x02")) is None
    assert parse(frame.replace(b"\x80\x01a\x82\x02\0\1", b"\x80\x02ab\x82\x01\1")) is None
    assert parse(frame.replace(b"\x82\x02\0\1", b"\x8b\x02\0\1")) is None
    assert parse(frame.replace(b"\x85\x01\x02", b"\x9f\x20\x00")).samples[0].synch == 0


def test_values_out_of_range_are_clipped_and_marked():
    values, flags = [[3e6, -np.inf, np.nan, 3e6, 1, 0, 0, 0]], [[0, 0, 0, quality.INVALID, 0, 0, 0, 0]]
    (sample,) = parse(Encoder(STREAM, SOURCE).frames([0], values, flags)[0]).samples
    assert sample.values[:5] == (2**31 - 1, -(2**31), 0, 2**31 - 1, 100)
    assert sample.qualities[:5] == (0x7, 0x7, 0x42, 0x6, 0)


def test_float_channels_and_channels_without_quality():
    channels = [Channel("f", "A", 1.0, 0, None, is_float=True), Channel("i", "V", 0.01, 4, 8)]
    (frame,) = Encoder(replace(STREAM, channels=channels, sample_size=12), SOURCE).frames([0], [[-1.25, -3]], [[0, 1]])
    data = parse(frame).samples[0].data
    assert data == struct.pack("!fiI", -1.25, -300, 1)
    octets = as_octets(data)
    assert (float32_at(octets, 0), int32_at(octets, 4), quality_at(octets, 8)) == (-1.25, -300, quality.INVALID)


@pytest.mark.parametrize("change", [{"address": None}, {"samples_per_frame": 17}, {"sample_size": 1500}])
def test_a_stream_that_cannot_be_sent_is_refused(change):
    with pytest.raises(InputError, match="MU/LLN0"):
        Encoder(replace(STREAM, **change), SOURCE)


@pytest.mark.parametrize(
    ("change", "counts", "words"),
    [
        ({"sv_id": "T1HV"}, [0], "expected svID 'T1_HV', saw 'T1HV' (APPID 0x4001 to 01-0C-CD-04-00-01"),
        ({"address": replace(ADDRESS, appid=0x4000)}, [0], "expected APPID 0x4001, saw 0x4000"),
        ({"address": replace(ADDRESS, mac=b"\1" * 6)}, [0], "saw 01-01-01-01-01-01"),
        ({"conf_rev": 1}, [0], "expected confRev 7, saw 1"),
        ({"sample_size": 72}, [0], "64 octets, saw 72"),
        ({}, [4798, 4799, 0], "expected 4000 samples a second, saw 4800"),
        ({}, [4500], "smpCnt reach 4500"),
    ],
)
def test_a_near_miss_is_put_in_words(change, counts, words):
    stranger = replace(STREAM, sv_id="Feeder", address=Address(b"\3" * 6, 0x4001))
    assert words in near_miss(STREAM, map(parse, quiet(stranger, [0]) + quiet(replace(STREAM, **change), counts)))


def test_a_match_a_stranger_and_a_lost_frame_are_no_near_miss():
    stranger = quiet(replace(STREAM, sv_id="Feeder", address=Address(b"\3" * 6, 0x5000)), [0])
    for frames in [], stranger, quiet(STREAM, [3999, 0]), quiet(STREAM, [3998, 0]), quiet(STREAM, [65535, 0]):
        assert near_miss(STREAM, map(parse, frames)) is None
