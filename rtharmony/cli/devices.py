"""List the audio inputs."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--midi", action="store_true", help="list the MIDI ports instead")


def run(arguments: Namespace) -> int:
    if arguments.midi:
        from ..system.midi_ports import ports

        rows = [f"{way:6}  {name}" for way in ("input", "output") for _, names in ports(way) for name in names]
        print("\n".join(rows) or "There are no MIDI ports yet; --midi-in and --midi-out can create their own.")
        return 0

    from ..inputs import portaudio

    inputs = portaudio.devices()
    default = portaudio.choose(None, inputs)
    for device in inputs:
        mark = ", default" if device == default else ""
        print(f"{device.number:3}  {device.full_name}: {device.channels} channel(s), {device.sample_rate} Hz{mark}")
    return 0
