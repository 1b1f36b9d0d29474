"""The table of the formats that `analyze` writes. Writers are named, not imported, which keeps --help quick."""

import pkgutil
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..analysis import Analysis

WHOLE_SONG = ("offline", "beats")
WHOLE_FORM = (*WHOLE_SONG, "sections")


class File(NamedTuple):
    """One kind of file."""

    suffixes: tuple[str, ...]  # any of them names this kind; the first is the one that we give
    writer: str  # "module:function" within outputs/, from an Analysis to text or bytes
    pattern: bytes = rb"(?i)rtharmony"  # is found near the start of a file that we wrote
    needs: str = ""  # the option without which there is no such file; naming the file implies it

    def render(self, analysis: "Analysis") -> bytes:
        content = pkgutil.resolve_name(f"rtharmony.outputs.{self.writer}")(analysis)
        return content.encode() if isinstance(content, str) else content


class Format(NamedTuple):
    name: str
    files: tuple[File, ...]
    implies: tuple[str, ...] = ()  # options that it turns on
    printed: bool = False  # it goes to stdout by default, where several inputs can follow one another
    streamed: bool = False  # a line for each event, written as soon as it is decided
    charted: bool = False  # it is written from the chart, and so heeds a capo
    titled: bool = False  # it states the title and the artist

    def file_named(self, name: str) -> File:
        """Return the kind of file that a name asks for, or else the first."""
        return max(self.files, key=lambda file: _match(file, name))


_LAB = rb"\A\d+\.\d{3}\t\d+\.\d{3}\t"
_TEXT = File((".txt",), "files.writers:text", rb"\A(file *)? +time  type ")
_JSONL = File((".jsonl", ".ndjson"), "files.writers:jsonl", rb'\A\{"type": ')
_CSV = File((".csv",), "files.writers:csv", rb"\A(file,)?type,time,emitted,")
_CHORDS = File((".chords.lab", ".lab"), "files.writers:chord_labels", _LAB)
_KEYS = File((".keys.lab",), "files.writers:key_labels", _LAB)
_SECTIONS = File((".sections.lab",), "files.writers:section_labels", _LAB, needs="sections")
_BEATS = File((".beats",), "files.writers:beat_times", rb"\A\d+\.\d{3}\t\d+\n", needs="beats")
_KEY = File((".key",), "files.writers:song_key", rb"\A([A-G][#b]? m..or|X)\n\Z")
_MIDI = File((".mid", ".midi"), "files.chord_track:midi", rb"\AMThd")
_SHEET = File((".sheet.txt",), "charts.sheet:text", rb"\bKey: ")
_MUSICXML = File((".musicxml", ".xml"), "charts.musicxml:text", rb"<software>rtharmony")
_CHORDPRO = File((".cho", ".chordpro", ".chopro", ".crd", ".pro"), "charts.chordpro:text", rb"\A# Written by rtharmony")
_JAMS = File((".jams",), "charts.jams:text", rb'"written_by": "rtharmony"')
_SUMMARY = File(("summary.csv",), "", rb"\Afile,key,camelot,")  # one for all inputs

FORMATS = {
    form.name: form
    for form in (
        Format("text", (_TEXT,), printed=True, streamed=True),
        Format("jsonl", (_JSONL,), printed=True, streamed=True),
        Format("csv", (_CSV,), printed=True, streamed=True),
        Format("lab", (_CHORDS, _KEYS, _SECTIONS, _BEATS)),
        Format("key", (_KEY,)),
        Format("midi", (_MIDI,)),
        Format("sheet", (_SHEET,), WHOLE_FORM, printed=True, charted=True, titled=True),
        Format("musicxml", (_MUSICXML,), WHOLE_FORM, charted=True, titled=True),
        Format("chordpro", (_CHORDPRO,), WHOLE_FORM, charted=True, titled=True),
        Format("jams", (_JAMS,), WHOLE_FORM, titled=True),
        Format("summary", (_SUMMARY,), WHOLE_SONG, printed=True),
    )
}


def _match(file: File, name: str) -> int:
    """Return the length of the longest of a file's suffixes that ends the name."""
    return max((len(s) for s in file.suffixes if name.lower().endswith(s) and s.startswith(".")), default=0)


def format_named(name: str) -> Format | None:
    """Return the format that a file's name asks for. The longest suffix wins, so .sheet.txt is not text."""
    form = max(FORMATS.values(), key=lambda form: _match(form.file_named(name), name))
    return form if _match(form.file_named(name), name) else None
