"""The values of `PDIF.HoldRsn`, which the restrained stage gathers from all that can hold it back."""

from ied.models.data.enums import SclEnum


class HoldReason(SclEnum):
    """Why the restrained stage has started and does not operate."""

    NONE = 0, "none"
    INSTRUMENT = 1, "instrument"
    EXTERNAL_FAULT = 2, "external-fault"
    CT_SATURATION = 3, "ct-saturation"
    INRUSH = 4, "inrush"
    OVEREXCITATION = 5, "overexcitation"
    HARMONIC_BLOCK = 6, "harmonic-block"
    RESTRAINT = 7, "restraint"
