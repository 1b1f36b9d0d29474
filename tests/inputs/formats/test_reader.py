"""If FFmpeg plays a local file, we hear the same sound at the same times."""

import struct

import numpy as np
import pytest
import soundfile
from media import ffmpeg, picture, piped, read, seconds_of
from scipy.signal import butter, correlate, sosfilt
from support import require

from rtharmony import HarmonyError
from rtharmony.inputs.formats.ogg import Link

SECONDS = 3
# A name, a muxer and a codec.
SOUNDS = [
    "mp3 mp3 libmp3lame", "aac adts aac", "ogg ogg libvorbis", "opus opus libopus", "flac flac flac",
    "wav wav pcm_s24le", "wav wav adpcm_ms", "aiff aiff pcm_s16be", "wv wv wavpack", "ac3 ac3 ac3", "eac3 eac3 eac3",
    "m4b ipod aac", "mka matroska flac", "wma asf wmav2", "tta tta tta", "caf caf alac", "wav wav libmp3lame",
]  # fmt: skip
VIDEOS = [
    "mp4 mp4 aac", "mov mov pcm_s16le", "mkv matroska libvorbis", "mkv matroska ac3", "ts mpegts mp2", "ts mpegts aac",
    "avi avi libmp3lame", "flv flv aac", "mpg mpeg mp2",
]  # fmt: skip
STREAMABLE = {"mp3", "aac", "ogg", "opus", "flac", "wav", "ac3", "eac3", "mka", "mkv", "ts", "flv"}
JOINABLE = {"mp3", "aac", "ogg", "opus", "flac", "ac3", "eac3"}


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """Unlike music, noise matches itself at only one shift."""
    require("ffmpeg")
    white = np.random.default_rng(0).normal(0, 0.4, (SECONDS * 44100, 2))
    path = tmp_path_factory.mktemp("noise") / "noise.wav"
    soundfile.write(path, sosfilt(butter(6, 1500, fs=44100, output="sos"), white, axis=0), 44100)
    return path


@pytest.fixture(scope="module")
def encoded(noise):
    """The bytes of the noise in several formats, made by one run of ffmpeg."""
    low = "-ar", 22050, "-ac", 1
    outputs = {f"a.{suffix}": () for suffix in ("mp3", "aac", "ogg", "opus", "flac", "m4a", "wv", "ts", "ac3")}
    outputs |= {f"low.{suffix}": low for suffix in ("mp3", "aac", "ogg")} | {"low.opus": ("-ac", 1)}
    outputs["vbr.mp3"] = "-af", "volume=0:enable='gt(t,1)'", "-q:a", 2
    outputs["vbr.mp3"] += "-write_xing", 0
    ffmpeg("-i", noise, *(word for name, options in outputs.items() for word in (*options, noise.with_name(name))))
    return {name: noise.with_name(name).read_bytes() for name in outputs}


def saved(path, data):
    path.write_bytes(data)
    return path


def assert_same_sound(ours, theirs, rate):
    """Versions of FFmpeg differ by a frame or so in how much of a codec's delay they cut, hence the reach."""
    reach, width = int(0.04 * rate), int(0.1 * rate)
    assert abs(len(ours) - len(theirs)) < 0.07 * rate
    ours, similarity = np.pad(ours, (reach, 4 * reach)), []
    for start in range(0, len(theirs) - width, width):
        wanted, around = theirs[start : start + width], ours[start : start + width + 2 * reach]
        shift = correlate(around, wanted, "valid").argmax()
        error = np.square(around[shift : shift + width] - wanted).mean()
        similarity.append(error < 1e-5 or (not wanted.any() and not around[2 * reach : width].any()))
    assert similarity.count(False) <= 4, similarity  # those at the edges of the sound


@pytest.mark.parametrize(("seed", "recipe"), list(enumerate(SOUNDS + VIDEOS)))
def test_we_hear_what_ffmpeg_plays(noise, tmp_path, seed, recipe):
    rng, (suffix, muxer, codec) = np.random.default_rng(seed), recipe.split()
    rate = 48000 if codec == "libopus" else rng.choice([32000, 44100, 48000])
    arguments = ["-i", noise]
    if recipe in VIDEOS:
        late_s, gap_s = rng.choice([0, 0.4, 3]), rng.choice([0, 0.3, 2])
        gap = f"asetpts='PTS+gte(T,{late_s + rng.uniform(1, 2)})*{gap_s}/TB'"
        video = "flv" if suffix == "flv" else "mpeg2video" if suffix in ("ts", "mpg") else "mpeg4"
        arguments = [*picture(SECONDS + late_s + gap_s), "-itsoffset", late_s, *arguments, "-af", gap, "-c:v", video]
    arguments += ["-c:a", codec, "-ar", rate, "-ac", rng.choice([1, 2]), "-f", muxer]
    path = tmp_path / f"a.{suffix}"
    if suffix in STREAMABLE and rng.random() < 0.5:
        path.write_bytes(ffmpeg(*arguments, "-"))  # so that no length is stated
    else:
        ffmpeg(*arguments, path)
    timed = "aresample=async=1:first_pts=0," if recipe in VIDEOS else ""
    if suffix in JOINABLE and rng.random() < 0.5:
        path.write_bytes(path.read_bytes() * 2)
    # The picture is asked for too, or FFmpeg would begin the clock of an MPEG stream at its sound.
    with_picture = ("-map", "0:v", "-c", "copy", "-f", "null", "-") if recipe in VIDEOS else ()
    raw = tmp_path / "played.raw"
    ffmpeg("-v", "fatal", "-i", path, "-af", f"{timed}pan=mono|c0=c0", "-f", "f32le", raw, *with_picture)
    for source in (path, piped(tmp_path / "pipe", path.read_bytes())):
        ours, our_rate = read(source)
        assert our_rate == rate
        assert_same_sound(ours[:, 0], np.fromfile(raw, "<f4"), rate)


def test_a_variable_rate_mp3_with_no_index_is_read_whole(encoded, tmp_path, caplog):
    assert seconds_of(saved(tmp_path / "a.mp3", encoded["vbr.mp3"])) == pytest.approx(SECONDS, abs=0.06)
    assert not caplog.text


@pytest.mark.parametrize("names", ["a.mp3 a.mp3", "a.ogg a.ogg", "a.opus low.opus", "a.flac a.flac", "a.ts a.ts"])
def test_joined_files_are_read_to_the_end(encoded, tmp_path, names, caplog):
    data = b"".join(encoded[name] for name in names.split())
    for path in (saved(tmp_path / "joined", data), piped(tmp_path / "pipe", data, step=997)):
        assert seconds_of(path) == pytest.approx(2 * SECONDS, abs=0.08)
    assert not caplog.text


def test_a_cover_between_two_mp3s_is_no_damage(encoded, tmp_path, caplog):
    tag = b"ID3\3\0\0\0\1\0\0" + np.random.default_rng(1).bytes(1 << 14)
    path = saved(tmp_path / "a.mp3", encoded["a.mp3"] + b"TAG" + bytes(125) + tag + encoded["a.mp3"])
    assert seconds_of(path) == pytest.approx(2 * SECONDS, abs=0.15)
    assert "damaged" not in caplog.text


@pytest.mark.parametrize("names", ["a.aac low.aac", "low.aac a.aac", "low.mp3 a.mp3", "a.ogg low.ogg", "a.ogg a.opus"])
def test_a_change_of_rate_is_followed(encoded, tmp_path, names, caplog):
    first, second = (encoded[name] for name in names.split())
    (whole, rate), (alone, its_rate) = (
        read(saved(tmp_path / "both", first + second)),
        read(saved(tmp_path / "b", second)),
    )
    assert len(whole) / rate == pytest.approx(2 * SECONDS, abs=0.17)
    crossings = [np.diff(np.sign(x[-2 * r : -r, 0])).astype(bool).sum() for x, r in ((whole, rate), (alone, its_rate))]
    assert crossings[0] == pytest.approx(crossings[1], rel=0.06)
    assert len(caplog.messages) == 1
    assert "the rate changes" in caplog.text


@pytest.mark.parametrize("junk", ["zeros", "noise"])
@pytest.mark.parametrize("name", ["a.mp3", "a.aac", "a.ac3", "a.opus", "a.flac", "a.m4a", "a.ts"])
def test_a_damaged_stretch_is_passed_with_a_warning(encoded, tmp_path, name, junk, caplog):
    data = bytearray(encoded[name])
    start, length = len(data) * 45 // 100, len(data) // 12
    data[start : start + length] = bytes(length) if junk == "zeros" else np.random.default_rng(2).bytes(length)
    (damaged, rate), (whole, _) = read(saved(tmp_path / name, data)), read(saved(tmp_path / "whole", encoded[name]))
    assert len(damaged) / rate == pytest.approx(SECONDS, abs=0.35 if name in ("a.mp3", "a.aac", "a.ac3") else 0.06)
    ending = whole[-rate // 2 :, 0]
    assert correlate(damaged[-rate:, 0], ending).max() == pytest.approx(np.square(ending).sum(), rel=0.05)
    assert "damaged at 1." in caplog.text or "damaged at 0.9" in caplog.text


def test_damage_that_cannot_be_passed_says_so(encoded, tmp_path, caplog):
    assert seconds_of(saved(tmp_path / "a.wv", encoded["a.wv"][:-100])) < SECONDS
    assert "the rest is left out" in caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_no_corruption_gives_a_traceback(encoded, tmp_path, seed):
    rng = np.random.default_rng(seed)
    for name, whole in encoded.items():
        data = np.frombuffer(whole, np.uint8).copy()
        data[rng.integers(0, rng.choice([200, len(data)]), 20)] = rng.integers(0, 256, 20)
        try:
            assert seconds_of(saved(tmp_path / name, data.tobytes())) > 0
        except HarmonyError as error:
            assert name in str(error)


def test_a_tag_that_is_not_utf_8_is_no_obstacle(noise, tmp_path):
    ffmpeg("-i", noise, "-metadata", "title=Bj@@rk", "-write_crc32", 0, path := tmp_path / "a.mka")
    path.write_bytes(path.read_bytes().replace(b"Bj@@rk", b"Bj\xf6\xf6rk"))
    assert seconds_of(path) == pytest.approx(seconds_of(noise), abs=0.1)


def test_the_default_track_is_heard(noise, tmp_path):
    silence = "-f", "lavfi", "-i", f"anullsrc=d={SECONDS}:cl=5.1"
    second = "-disposition:a:0", "0", "-disposition:a:1", "default"
    ffmpeg(*silence, "-i", noise, "-map", 0, "-map", 1, "-c:a", "flac", *second, path := tmp_path / "a.mkv")
    assert np.array_equal(read(path)[0], read(noise)[0])


def test_a_long_silence_in_a_broadcast_counts_while_the_picture_runs(noise, tmp_path):
    ffmpeg(*picture(18), "-i", noise, "-af", "asetpts='PTS+gte(T,1)*15/TB'", path := tmp_path / "a.ts")
    assert seconds_of(path) == pytest.approx(18, abs=0.1)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_whose_writer_never_finished(noise, tmp_path, size, caplog):
    data = bytearray(noise.read_bytes())
    data[4:8], data[40:44] = struct.pack("<I", size or 36), struct.pack("<I", size)
    for path in (saved(tmp_path / "a.wav", data), piped(tmp_path / "pipe", data, step=1001)):
        assert np.array_equal(read(path)[0], read(noise)[0])
    assert not caplog.text


@pytest.mark.parametrize("muxer", ["wav -rf64 always", "aiff", "w64", "flac"])
def test_a_file_of_no_stated_length_is_whole_and_not_called_damaged(noise, tmp_path, muxer, caplog):
    data = ffmpeg("-i", noise, "-f", *muxer.split(), "-")
    for path in (saved(tmp_path / "a", data), piped(tmp_path / "pipe", data)):
        assert np.array_equal(read(path)[0], read(noise)[0])
    assert not caplog.text


def test_a_wav_that_is_longer_than_it_says_gets_a_warning(noise, tmp_path, caplog):
    data = noise.read_bytes()
    assert seconds_of(saved(tmp_path / "tagged.wav", data + b"ID3" + bytes(len(data)))) == SECONDS
    assert not caplog.text
    assert seconds_of(saved(tmp_path / "a.wav", data * 2)) == seconds_of(piped(tmp_path / "pipe", data * 2)) == SECONDS
    assert caplog.text.count("is left out") == 2


def test_ac3_in_a_wav_is_not_taken_for_noise(encoded, tmp_path):
    bursts = ffmpeg("-i", plain := saved(tmp_path / "a.ac3", encoded["a.ac3"]), "-c", "copy", "-f", "spdif", "-")
    soundfile.write(path := tmp_path / "a.wav", np.frombuffer(bursts, "<i2").reshape(-1, 2), 44100)
    assert np.allclose(read(path)[0], read(plain)[0], atol=1e-3)


def test_monkeys_audio(tmp_path):
    """FFmpeg cannot write APE, but a frame of silence is only a flag."""
    frame = struct.pack("<II", 1 << 31, 3) + bytes(24)
    descriptor = b"MAC " + struct.pack("<HH7I", 3990, 0, 52, 24, 4, 0, len(frame), 0, 0) + bytes(16)
    header = struct.pack("<HHIIIHHI", 1000, 0, 73728, 44100, 1, 16, 2, 44100)
    data = descriptor + header + struct.pack("<I", 80) + frame
    assert seconds_of(saved(tmp_path / "a.ape", data)) == seconds_of(piped(tmp_path / "pipe", data)) == 1


def test_a_pipe_past_the_limits_is_refused_before_it_ends(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.zeros(100), 768000)
    pipe = tmp_path / "pipe"
    with open(piped(pipe, path.read_bytes()), "r+b", buffering=0), pytest.raises(HarmonyError, match="to 384000 Hz"):
        read(pipe)


def test_ctrl_c_is_not_lost_inside_ffmpeg(encoded, tmp_path, monkeypatch):
    def interrupt_late(link, most, read=Link.read, calls=iter(range(99))):  # noqa: B008
        if next(calls) == 4:
            raise KeyboardInterrupt
        return read(link, min(most, 4000))

    monkeypatch.setattr(Link, "read", interrupt_late)
    with pytest.raises(KeyboardInterrupt):
        read(saved(tmp_path / "a.opus", encoded["a.opus"]))
