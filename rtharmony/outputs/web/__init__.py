"""The live page, the play-along page, and their servers."""
