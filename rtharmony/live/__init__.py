"""The live session, the listeners that join an input to its analyzer, and the fan-out to the outputs."""
