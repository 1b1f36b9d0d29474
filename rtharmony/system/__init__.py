"""What the operating system makes awkward: safe writes, text encodings, workers, MIDI ports, C libraries' noise."""
