"""What each basic type of IEC 61850-6 (bType) can hold."""

INTEGER_RANGES = {
    **{f"INT{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 24, 32, 64, 128)},
    **{f"INT{bits}U": (0, 2**bits - 1) for bits in (8, 16, 24, 32)},
}
LARGEST_FLOATS = {"FLOAT32": 3.4028235e38, "FLOAT64": 1.7976931348623157e308}
BIT_COUNTS = {
    "Quality": 14,
    "Check": 2,
    "TrgOps": 6,
    "OptFlds": 10,
    "SvOptFlds": 8,
    "LogOptFlds": 1,
    "Dbpos": 2,
    "Tcmd": 2,
}
TIMES = ("Timestamp", "EntryTime")
STRING_SIZES = {
    **{f"VisString{size}": size for size in (32, 64, 65, 129, 255)},
    "Unicode255": 255,
    "ObjRef": 129,
    "Currency": 3,
}
OCTET_SIZES = {"Octet6": 6, "Octet16": 16, "Octet64": 64, "EntryID": 8, "PhyComAddr": 64}
