"""The wavelet and neural-network methods."""

from ied.methods.method import Method

METHODS: dict[str, Method] = {}
