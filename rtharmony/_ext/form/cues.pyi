from collections.abc import Sequence

import numpy as np

from ...form.prediction.history import Steps

def read_cues(steps: Steps, nows: Sequence[int] | np.ndarray) -> tuple[np.ndarray, ...]: ...
