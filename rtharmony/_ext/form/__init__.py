"""The form stage's loops, built from ext/form/."""
