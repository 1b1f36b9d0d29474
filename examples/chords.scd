// Prints the chord and key from `rtharmony live`, and keeps the chord's MIDI notes in ~notes.
(
thisProcess.openUDPPort(9000);
OSCdef(\name, { |message| ~chord = message[1] }, '/rtharmony/chord/name');
OSCdef(\notes, { |message| ~notes = 60 + message[1..].selectIndices { |on| on > 0 } }, '/rtharmony/chord/notes');
// The count comes last, so by now the rest is up to date.
OSCdef(\count, { "chord: % %".format(~chord, ~notes).postln }, '/rtharmony/chord/count');
OSCdef(\key, { |message| "key: %".format(message[1]).postln }, '/rtharmony/key/name');
"waiting for rtharmony".postln;
)
