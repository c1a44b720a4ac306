"""The ratings of CTs and VTs, from a merging unit's TCTR and TVTR nodes."""

import pytest

from ied.scl.reader.document import Document
from tests.support import shared


def test_another_makers_ratings_are_read_with_their_multiplier():
    """The file has 400 A with a ratio of 400, and 127.017 kV with a ratio of 2000."""
    document = Document.load(shared("scl/siemens_7ut85_6mu85.scd"))
    streams = [each for name in document.served for device in document.model(name).devices for each in device.streams]
    ratings = {channel.unit: (channel.primary, channel.secondary) for channel in streams[0].channels[::-1]}
    assert ratings == {"A": (400, 1), "V": pytest.approx((220e3 / 3**0.5, 110 / 3**0.5), rel=1e-5)}
