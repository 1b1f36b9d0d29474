"""One model of a song as a band reads it: sections, bars, chords, keys and tempi. outputs/charts/ writes it down."""
