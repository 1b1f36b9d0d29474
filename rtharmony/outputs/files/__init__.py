"""Results as files and lines of text, and the recorder."""
