"""The beat tracker's loops, built from ext/beats/."""
