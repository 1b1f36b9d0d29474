"""List the audio inputs, the outputs or the MIDI ports."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--midi", action="store_true", help="list the MIDI ports instead")
    instead.add_argument("--outputs", action="store_true", help="list the audio outputs instead")


def run(arguments: Namespace) -> int:
    if arguments.midi:
        from ..system.midi_ports import ports

        rows = [f"{way:6}  {name}" for way in ("input", "output") for _, names in ports(way) for name in names]
        print("\n".join(rows) or "There are no MIDI ports yet; --midi-in and --midi-out can create their own.")
        return 0

    from ..inputs import portaudio

    kind = "output" if arguments.outputs else "input"
    devices = portaudio.devices(kind)
    default = portaudio.choose(None, devices, kind)
    for device in devices:
        mark = ", default" if device == default else ""
        print(f"{device.number:3}  {device.full_name}: {device.channels} channel(s), {device.sample_rate} Hz{mark}")
    return 0
