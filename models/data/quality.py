"""Quality as a word with the masks of IEC 61850-9-2. Plain integers, so that kernels can use them."""

GOOD = 0x0
VALIDITY = 0x3
INVALID = 0x2
QUESTIONABLE = 0x3
OVERFLOW = 0x4
OUT_OF_RANGE = 0x8
BAD_REFERENCE = 0x10
OSCILLATORY = 0x20
FAILURE = 0x40
OLD_DATA = 0x80
INCONSISTENT = 0x100
INACCURATE = 0x200
SUBSTITUTED = 0x400
TEST = 0x800
OPERATOR_BLOCKED = 0x1000
DERIVED = 0x2000

DOUBTFUL = 0x3FF | OPERATOR_BLOCKED
"""Every bit that makes a value unfit to act on. Test counts too, except for a node that is itself in test."""

OFF_QUALITY = INVALID | OPERATOR_BLOCKED
"""The quality of the outputs of a node that has been switched off."""
