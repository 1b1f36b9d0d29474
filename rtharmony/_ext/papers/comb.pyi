import numpy as np

def comb_chroma(
    power: np.ndarray, bin_hz: float, cents: np.ndarray, exponent: float, decay: float, chroma: np.ndarray
) -> None: ...
