"""The estimators and the model-based methods."""

from ied.methods.method import VOLTAGES, Method


def _estimator(description: str, **settings: object) -> Method:
    return Method(description, node="ied.models.methods.estimators.differential:ESTIMATED", node_settings=settings)


def _model(description: str, node: str) -> Method:
    return Method(description, node=f"ied.models.methods.model_based.{node}", needs=(VOLTAGES,))


METHODS: dict[str, Method] = {
    "dft": _estimator("Measures with a full-cycle DFT, as the other estimators' baseline", EstMod="dft"),
    "smart-dft": _estimator("Measures with three DFTs, which also find the frequency", EstMod="smart-dft"),
    "least-squares": _estimator("Fits the fundamental, the third harmonic and the offset", EstMod="least-squares"),
    "prony": _estimator("Finds one sinusoid and one exponential in six points", EstMod="prony"),
    "kalman": _estimator("Tracks the phasor and the offset with a Kalman filter", EstMod="kalman"),
    "adaptive-estimator": _estimator(
        "Least squares for 60 ms from a disturbance, and otherwise the DFT", DstEstMod="least-squares", DstTmms=60
    ),
    "winding-equation": _model("The windings' voltage equations must balance", "winding_equation:WINDING_EQUATION"),
    "flux-slope": _model("Flux must grow little with the differential current", "flux_slope:FLUX_SLOPE"),
    "incremental-quadrant": _model("Each end's ΔV/ΔI must lie in the third quadrant", "quadrant:QUADRANT"),
}
