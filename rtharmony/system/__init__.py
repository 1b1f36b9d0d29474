"""What the operating system makes awkward: safe writes, text, advice, workers, MIDI ports, C libraries' noise."""
