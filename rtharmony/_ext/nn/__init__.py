"""The networks' layers, built from ext/nn/."""
