"""The wavelet and neural-network methods."""

from ied.methods.method import Method

_PUBLISHED_HZ = 25_000


def _row(name: str, description: str, rate_hz: int | None = None) -> tuple[str, Method]:
    node = f"ied.models.methods.learned.nodes:{name.upper().replace('-', '_')}"
    return name, Method(description, node=node, live=not rate_hz, rate_hz=rate_hz, learned="ratio" not in name)


METHODS: dict[str, Method] = dict(
    (
        _row("neural-samples", "A network judges one cycle of ten samples a phase"),
        _row("neural-samples-adapted", "A larger network judges the shape of those samples"),
        _row("wavelet-ratio", "The wavelet spikes of a fault die away; at 25 kHz", _PUBLISHED_HZ),
        _row("wavelet-ratio-adapted", "The wavelet spikes of a fault die away; at 80 samples a cycle"),
        _row("wavelet-energy", "A network judges the energies of three wavelet details; at 25 kHz", _PUBLISHED_HZ),
        _row("wavelet-energy-adapted", "A network judges the energies of two details; at 80 samples a cycle"),
        _row("wavelet-two-layer", "Two hidden layers judge three details' energies; at 25 kHz", _PUBLISHED_HZ),
        _row("wavelet-two-layer-adapted", "Two hidden layers judge two details' energies; at 80 samples a cycle"),
        _row("neural-band", "A network judges six samples a phase of the band around 700 Hz"),
        _row("neural-modal", "A network judges one modal current's energy around 1 kHz; at 10 kHz", _PUBLISHED_HZ),
        _row("neural-modal-adapted", "A network judges that energy at 80 samples a cycle"),
    )
)
