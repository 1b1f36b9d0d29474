"""Where results go. Each output is one file behind the protocol in base.py."""
