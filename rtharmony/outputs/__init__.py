"""Where results go. Each output is a folder behind the protocol in base.py."""
