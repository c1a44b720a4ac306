"""Making frames of sampled values, a block at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ied.models.data.blocks import StreamControl
from ied.models.data.quality import FAILURE, INVALID, OVERFLOW, QUESTIONABLE, VALIDITY
from ied.models.errors import InputError
from ied.services import ber, ethernet
from ied.services.sv import decoder

_INT32_MAX = 2**31 - 1
_FLOAT32_MAX = float(np.finfo(np.float32).max)


class Encoder:
    """A stream's encoder. It fills copies of one template, since every frame has the same layout."""

    def __init__(self, stream: StreamControl, source_mac: bytes, tagged: bool = True) -> None:
        if stream.address is None:
            raise InputError(f"{stream.reference} has no address: add an SMV under Communication", line=stream.line)
        self._per_frame = stream.samples_per_frame
        if not 1 <= self._per_frame <= decoder.MAX_ASDUS:
            raise InputError(f"{stream.reference}: nofASDU must be 1 to {decoder.MAX_ASDUS}", line=stream.line)
        sample = ber.encode(decoder.SAMPLE, bytes(stream.sample_size))
        fields = [
            ber.encode(decoder.SV_ID, stream.sv_id.encode("latin-1", "replace")),
            ber.encode(decoder.COUNT, bytes(2)),
            ber.encode(decoder.CONF_REV, stream.conf_rev.to_bytes(4)),
            ber.encode(decoder.SYNCH, bytes(1)),
            sample,
        ]
        asdu = ber.encode(decoder.ASDU, b"".join(fields))
        body = ber.encode(decoder.ASDU_COUNT, bytes([self._per_frame])) + ber.encode(
            decoder.ASDUS, asdu * self._per_frame
        )
        pdu = ber.encode(decoder.PDU, body)
        if len(pdu) > ethernet.MAX_PDU:
            raise InputError(f"{stream.reference} does not fit a frame: use fewer channels or ASDUs", line=stream.line)
        header = ethernet.header(stream.address, source_mac, ethernet.SV, tagged)
        self._templates = [
            ethernet.as_octets((header + ethernet.session(len(pdu), simulated) + pdu).ljust(ethernet.MIN_FRAME, b"\0"))
            for simulated in (False, True)
        ]
        # Where each field lies in the frame, counted back from the end of its ASDU.
        ends = len(header) + len(ethernet.session(0, False) + pdu) - len(asdu) * np.arange(self._per_frame)[::-1]
        channels = stream.channels
        samples_at = ends[:, None] - stream.sample_size
        self._synch_at = ends - len(sample) - 1
        self._count_at = _spread(ends - sum(map(len, fields[2:])) - 2, 2)
        self._value_at = _spread(samples_at + np.array([channel.offset for channel in channels], int), 4)
        with_quality = [channel.quality_offset for channel in channels if channel.quality_offset is not None]
        self._quality_at = _spread(samples_at + np.array(with_quality, int), 4)
        self._has_quality = np.array([channel.quality_offset is not None for channel in channels], bool)
        self._is_float = np.array([channel.is_float for channel in channels], bool)
        self._scales = np.array([channel.scale for channel in channels])
        self._highest = np.where(self._is_float, _FLOAT32_MAX, _INT32_MAX)
        self._lowest = -self._highest - 1

    def frames(
        self, counts: ArrayLike, values: ArrayLike, qualities: ArrayLike, synch: int = 2, simulated: bool = False
    ) -> list[bytes]:
        """Whole frames, from smpCnt [n], and primary values and quality words [n, channels].

        A value beyond the range is clipped and marked questionable with overflow; one that is no number, invalid.
        """
        counts = np.ascontiguousarray(counts, ">u2")
        total, spare = divmod(len(counts), self._per_frame)
        if spare:
            raise ValueError(f"{len(counts)} samples do not fill whole frames of {self._per_frame}")
        if not total:
            return []
        words, flags = self._words(np.asarray(values, np.float64), np.asarray(qualities, np.int64))
        template = self._templates[bool(simulated)]
        block = np.empty((total, template.size), np.uint8)
        block[:] = template
        block[:, self._synch_at] = synch
        block[:, self._count_at] = counts.view(np.uint8).reshape(total, -1)
        for places, content in (self._value_at, words), (self._quality_at, flags[:, self._has_quality]):
            block[:, places] = content.astype(">u4", order="C").view(np.uint8).reshape(total, -1)
        octets = block.tobytes()
        return [octets[at : at + template.size] for at in range(0, len(octets), template.size)]

    def _words(
        self, values: NDArray[np.float64], flags: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        scaled = values / self._scales
        held = np.minimum(np.maximum(scaled, self._lowest), self._highest)
        flags = np.broadcast_to(flags, scaled.shape)
        if (altered := held != scaled).any():
            missing = np.isnan(scaled)
            held[missing] = 0
            flags = np.where(altered, flags | OVERFLOW | np.where(flags & VALIDITY, 0, QUESTIONABLE), flags)
            flags = np.where(missing, flags & ~(VALIDITY | OVERFLOW) | INVALID | FAILURE, flags)
        if self._is_float.any():
            held = np.where(self._is_float, held.astype(np.float32).view(np.int32), held)
        return np.rint(held).astype(np.int64), flags


def _spread(starts: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    """The offset of every octet of the fields that begin at `starts`."""
    return (starts[..., None] + np.arange(size)).ravel()
