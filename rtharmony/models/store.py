"""Parameter files: a zip of .npy arrays with no pickle, named by kind and format version.

The zip's checksums reveal damage. docs/training.md describes each kind.
"""

import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from ..errors import HarmonyError
from ..system.storage import replacing

FORMAT_VERSION = 3
SHIPPED = Path(__file__).parent / "params"
_LARGEST_BYTES = 256 << 20


class Parameters:
    """A file's arrays. Asking for one that is absent, or of another shape, blames the file."""

    def __init__(self, path: Path, arrays: dict[str, np.ndarray]) -> None:
        self.path, self.arrays = path, arrays

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.arrays:
            raise self.damaged(f"it has no {name}")
        return self.arrays[name]

    def damaged(self, reason: str) -> HarmonyError:
        return HarmonyError(f"{self.path} is damaged or not an rtharmony model ({reason}); copy or train it again")

    @property
    def kind(self) -> str:
        return str(self["kind"])

    @property
    def version(self) -> int:
        return int(self.floats("version"))

    def floats(self, name: str, *shape: int) -> np.ndarray:
        """Return an array as float32, checked against `shape`, in which -1 allows any length."""
        array = self[name]
        if array.ndim != len(shape) or any(want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)):
            raise self.damaged(f"{name} has the shape {array.shape}")
        if array.dtype.kind not in "fi" or not array.size or not np.isfinite(array).all():
            raise self.damaged(f"{name} holds something other than finite numbers")
        return np.ascontiguousarray(array, np.float32).reshape(array.shape)


def save(path: Path, kind: str, arrays: Mapping[str, np.ndarray]) -> None:
    """Write a parameter file; equal arrays give equal bytes."""
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in {"kind": np.array(kind), "version": np.array(FORMAT_VERSION), **arrays}.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def load(path: Path) -> Parameters:
    parameters = Parameters(path, {})
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_BYTES:
                raise ValueError("it unpacks to over 256 MB")
            for name in archive.namelist():
                with archive.open(name) as file:
                    parameters.arrays[name.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise HarmonyError(f"cannot open the model {path}: {error.strerror}") from None
    except Exception as error:  # damage surfaces as zip, zlib, parser and memory errors alike
        raise parameters.damaged(" ".join(str(error).split())[:80]) from None
    version = parameters.version
    if version > FORMAT_VERSION:
        raise HarmonyError(
            f"{path} has format {version} and this rtharmony reads up to {FORMAT_VERSION}; upgrade rtharmony"
        )
    return parameters


@cache
def shipped(name: str) -> Parameters:
    return load(SHIPPED / f"{name}.npz")
