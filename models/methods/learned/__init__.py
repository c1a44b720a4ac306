"""Wavelet and neural-network methods: one kernel, which a recipe and its weights turn into each of them."""
