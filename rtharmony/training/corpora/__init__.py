"""Reading labelled songs."""
