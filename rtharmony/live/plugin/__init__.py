"""Sessions for the DAW plug-in: an analyzer for each instance, which also answers it."""
