"""The field's accuracy measures, for `rtharmony score` and bench/. docs/scoring.md defines each."""
