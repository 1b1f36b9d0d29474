"""Corpora, synthesis and fitting. Nothing at run time imports this package."""
