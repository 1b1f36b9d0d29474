"""Cut excerpts of free music, speech and sound effects from Debian's packages. docs/training.md credits each.

OUTPUT/train is for `rtharmony train --audio`, and OUTPUT/test for `bench.genres`. label_music.py labels the music.
OUTPUT/tracks is for the beat network, which needs no labels. It has more music, at more length, and the same noises.
"""

import subprocess
import tempfile
import zipfile
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

RATE = 22050
EXCERPT_S, SHORTEST_S, LONG_TRACK_S = 90, 40, 300
TRACK_S = 240  # at most
MUSIC = {
    "train": (
        "asc-music", "asterisk-moh-opsound-wav", "btanks-data", "extremetuxracer-data", "fretsonfire-songs-muldjord",
        "fretsonfire-songs-sectoid", "frozen-bubble-data", "hedgewars-data", "hyperrogue-music", "lincity-ng-data",
        "neverball-common", "nexuiz-music", "planetblupi-music-ogg", "singularity-music", "starfighter-data",
        "supertux-data", "supertuxkart-data", "ufoai-music", "warmux-data", "warzone2100-music", "wesnoth-1.16-music",
        "xmoto-data",
    ),
    "test": ("colobot-common-sounds", "drascula-music", "fillets-ng-data", "marsshooter-data"),
}  # fmt: skip
# For the beat network alone: the chord network gains nothing from more music.
MORE_TRACKS = (
    "amoebax-data", "ardentryst", "berusky2-data", "davegnukem-data", "enigma-data", "flare-game", "freecol",
    "freedroidrpg-data", "lordsawar-data", "megaglest-data", "naev-data", "openclonk-data", "trackballs-data",
    "unknown-horizons", "widelands-data", "wizznic-data", "zaz-data",
)  # fmt: skip
# Packages whose short files are speech and effects, and how many minutes to take from each.
NO_MUSIC = {
    "train": {
        "asterisk-core-sounds-en-wav": 4, "btanks-data": 2, "hedgewars-data": 10, "hyperrogue-music": 2,
        "lincity-ng-data": 4, "supertux-data": 2, "warmux-data": 2,
    },
    "test": {"asterisk-core-sounds-fr-wav": 2, "colobot-common-sounds": 2, "fillets-ng-data": 2},
}  # fmt: skip
_LONGEST_EFFECT_S = 8
_NOT_MUSIC = {"sfx", "ambient", "tracks", "library"}  # folders of long background noises


def sounds(package: str, packages: Path) -> list[Path]:
    """Return a package's sound files. It is downloaded and unpacked unless its folder is there."""
    if not (folder := packages / package).exists():
        with tempfile.TemporaryDirectory(dir=packages) as scratch:
            subprocess.run(["apt-get", "download", package], cwd=scratch, check=True)
            subprocess.run(["dpkg-deb", "-x", *Path(scratch).glob("*.deb"), Path(scratch, "files")], check=True)
            for archive in Path(scratch).rglob("*.pk3"):
                with zipfile.ZipFile(archive) as zipped:
                    zipped.extractall(archive.with_suffix(""))
            Path(scratch, "files").rename(folder)
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_symlink())
    return [path for path in files if path.suffix in (".ogg", ".opus", ".mp3", ".wav")]


def length_s(path: Path) -> float:
    try:
        return float(soundfile.info(path).duration)
    except soundfile.LibsndfileError:
        return 0


def read(path: Path, start_s: float = 0, seconds: float = EXCERPT_S) -> np.ndarray:
    rate = soundfile.info(path).samplerate
    audio, _ = soundfile.read(path, int(seconds * rate), int(start_s * rate), dtype="float32", always_2d=True)
    return resample_poly(audio.mean(axis=1), RATE, rate)


def tracks(package: str, packages: Path) -> Iterator[tuple[str, Path]]:
    """Yield a package's pieces of music, each with a name."""
    for path in sounds(package, packages):
        is_copy = path.stem == "guitar" or path.stem.endswith(("_fast", "_f", "-fast"))
        if not (is_copy or _NOT_MUSIC & set(path.parts[-3:])) and length_s(path) >= SHORTEST_S:
            yield f"{package}-{path.parent.name}-{path.stem}", path


def read_track(path: Path, start_s: float, seconds: float) -> np.ndarray:
    """A guitar stem is mixed into its song."""
    stems = [path, path.with_stem("guitar")] if path.stem == "song" else [path]
    parts = [read(stem, start_s, seconds) for stem in stems]
    shortest = min(map(len, parts))
    return np.sum([part[:shortest] for part in parts], axis=0)


def excerpts(track: Path) -> Iterator[np.ndarray]:
    """One from each track, and two from a long one."""
    seconds = length_s(track)
    for place in (0.2, 0.8) if seconds > LONG_TRACK_S else (0.3,):
        yield read_track(track, place * max(0, seconds - EXCERPT_S), EXCERPT_S)


def medleys(files: list[Path], minutes: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Minutes of short sounds in a random order, some of them overlapping."""
    short = [path for path in files if 0.3 < length_s(path) < _LONGEST_EFFECT_S]
    for _ in range(minutes):
        audio, now = np.zeros((60 + _LONGEST_EFFECT_S + 1) * RATE, np.float32), 0
        while now < 60 * RATE:
            sound = read(short[rng.integers(len(short))])
            audio[now : now + len(sound)] += sound / (np.abs(sound).max() + 1e-6) * rng.uniform(0.3, 1)
            now += int(len(sound) * rng.uniform(0.5, 1.1))
        yield audio[: 60 * RATE]


def write(folder: Path, name: str, audio: np.ndarray) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name.replace('.', '_').replace(' ', '_')}.flac"
    soundfile.write(path, audio / (np.abs(audio).max() + 1e-6) * 0.9, RATE)
    return path


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("packages", type=Path, help="a folder for the unpacked packages")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    arguments.packages.mkdir(parents=True, exist_ok=True)
    for part in ("test", "train"):
        for package in MUSIC[part]:
            for name, track in tracks(package, arguments.packages):
                for n, audio in enumerate(excerpts(track)):
                    write(arguments.output / part / "music", f"{name}-{n}", audio)
        rng = np.random.default_rng(0)
        for package, minutes in NO_MUSIC[part].items():
            for n, audio in enumerate(medleys(sounds(package, arguments.packages), minutes, rng)):
                path = write(arguments.output / part / "no-music", f"{package}-{n}", audio)
                path.with_suffix(".chords.lab").write_text("0\t60\tN\n")
                if part == "train":
                    write(arguments.output / "tracks" / "no-music", f"{package}-{n}", audio)
    for package in (*MUSIC["train"], *MORE_TRACKS):
        for name, track in tracks(package, arguments.packages):
            write(arguments.output / "tracks" / "music", name, read_track(track, 0, TRACK_S))


if __name__ == "__main__":
    main()
