from ied.testset.merging_unit import SECOND_NS, Burst, Pacer

__all__ = ["SECOND_NS", "Burst", "Pacer"]
