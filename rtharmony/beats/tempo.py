"""From the times at which beats were heard to the tempo: where it steps, and its value between the steps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_JUMP = 1.2  # a period that changes by this factor from one beat to the next is a new tempo at once
_STEP = 1.05  # and one that changes by this, if it is steady on both sides
_STEADY_BEATS = 8
_CLEAR_STEP = 4  # standard deviations of the periods on its two sides


def steps(times: np.ndarray) -> np.ndarray:
    """Return the index of each beat that is the last of one tempo and the first of the next."""
    periods = np.log(np.diff(times))
    found = set(np.flatnonzero(np.abs(np.diff(periods)) > np.log(_JUMP)) + 1)
    if len(periods) >= 2 * _STEADY_BEATS:
        windows = sliding_window_view(periods, _STEADY_BEATS)
        means, variances = windows.mean(axis=1), windows.var(axis=1)
        sizes = np.abs(means[_STEADY_BEATS:] - means[:-_STEADY_BEATS])
        spreads = np.sqrt((variances[_STEADY_BEATS:] + variances[:-_STEADY_BEATS]) / 2)
        for index in np.flatnonzero((sizes > np.log(_STEP)) & (sizes > _CLEAR_STEP * spreads)):
            if sizes[index] == sizes[max(0, index - _STEADY_BEATS) : index + _STEADY_BEATS].max():
                found.add(index + _STEADY_BEATS)
    return np.array(sorted(found), int)


def local_lines(times: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit a line through each beat's neighbours, and return its value there and its slope."""
    size, index = min(len(times), 2 * reach + 1), np.arange(len(times))
    starts = np.clip(index - reach, 0, len(times) - size)
    windows, offsets = times[starts[:, None] + np.arange(size)], np.arange(size) - (size - 1) / 2
    slopes = (windows * offsets).sum(axis=1) / np.square(offsets).sum()
    return windows.mean(axis=1) + slopes * offsets[index - starts], slopes
