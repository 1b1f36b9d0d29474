"""Folders of this user. plugin/build.py runs this file by itself, so it imports nothing of ours."""

import os
import sys
from pathlib import Path


def plugin_folder() -> Path:
    """Where the plug-in and the analyzer find each other.

    XDG_CONFIG_HOME is not heeded, because a host's may differ from a terminal's.
    """
    if chosen := os.environ.get("RTHARMONY_PLUGIN_DIR"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "rtharmony", "plugin")
    return Path.home() / ("Library/Application Support" if sys.platform == "darwin" else ".config") / "rtharmony/plugin"
