"""The four papers' models. docs/papers.md sets them beside their published results."""
