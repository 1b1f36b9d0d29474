"""The live display on a terminal."""

from collections import deque

from rich.console import Console
from rich.live import Live
from rich.text import Text

from ..events import ChordEvent, KeyEvent
from .base import Message, Meters, Output, Status
from .big_letters import big

_NOTES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_WIDEST = 78


class Terminal(Output):
    """Redraws at once for an event, and three times a second for the meters."""

    name = "the display"
    wants = (ChordEvent, KeyEvent, Status, Meters)
    meters_s = 0.28

    def __init__(self, console: Console | None = None) -> None:
        self._console = console or Console(highlight=False)
        self._live = Live(console=self._console, auto_refresh=False)
        self._blocks = " ▁▂▃▄▅▆▇█" if self._console.encoding.startswith("utf") else " ...:::##"
        self._chord = ChordEvent.of(None, None, 0, 0, 1)
        self._key: KeyEvent | None = None
        self._status = Status("starting", "", 0)
        self._meters = Meters(0, (0.0,) * 12, 0, -100, "", 0)
        self._recent: deque[str] = deque(maxlen=8)
        self._drawn_at = 0.0

    def handle(self, message: Message) -> None:
        if isinstance(message, Meters):
            self._meters = message
            if message.time - self._drawn_at < self.meters_s:
                return
            self._drawn_at = message.time
        elif isinstance(message, ChordEvent):
            if self._chord.notes:
                self._recent.append(self._chord.name)
            self._chord = message
        elif isinstance(message, KeyEvent):
            self._key, self._chord = message, self._chord.in_key(message)
        elif isinstance(message, Status):
            self._status = message
        self._live.start()
        self._live.update(self.picture(), refresh=True)

    def picture(self) -> Text:
        chord, key, meters, status = self._chord, self._key, self._meters, self._status
        text = Text(no_wrap=True, overflow="crop")
        text.append(f"\n  {status.state}", "green" if status.state == "listening" else "bold red")
        text.append(f"  {status.source}\n\n", "dim")
        for row in big(chord.name, min(self._console.width, _WIDEST) - 2, self._blocks[-1]):
            text.append(f"  {row}\n", "cyan" if chord.notes else "dim")

        def field(title: str, value: str, style: str = "") -> None:
            text.append(f"\n  {title:8}", "dim")
            text.append(value, style)

        field("Chord", f"{chord.name}  {chord.numeral}" if chord.notes else "no chord", "bold")
        field("Key", f"{key.name}  {key.camelot}" if key else "not yet known", "bold" if key else "")
        field("Before", "  ".join(reversed(self._recent)) + "\n")
        for floor in (16, 8, 0):
            heights = (min(8, max(0, round(24 * value) - floor)) for value in meters.chroma)
            text.append("\n  " + "".join(self._blocks[height] * 3 + " " for height in heights), "cyan")
        text.append("\n  " + "".join(f"{note:^3} " for note in _NOTES) + "\n", "dim")
        lit = min(20, max(0, round(20 + meters.level_db / 3)))
        field("Level", self._blocks[-1] * lit + "." * (20 - lit), "green")
        text.append(f" {meters.level_db:4.0f} dB  ")
        text.append(meters.warning, "bold red")
        field("Tuning", f"{round(meters.tuning_cents):+d} cents")
        field("Latency", f"{status.latency_ms:g} ms   drop-outs {meters.dropouts}")
        return text

    def close(self) -> None:
        self._live.stop()
