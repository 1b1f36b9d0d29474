"""What `rtharmony bench` measures, and how it reports."""
