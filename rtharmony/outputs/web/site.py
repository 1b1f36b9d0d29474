"""What the live page's server and the play-along page's share: their files, and whom they answer."""

import ipaddress
from collections.abc import Collection, Sequence
from pathlib import Path
from urllib.parse import urlsplit

PAGE = Path(__file__).parent / "page"
REFUSAL = "Open the address that rtharmony printed.\n"
_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def files_in(folder: Path) -> dict[str, Path]:
    """Return a page's files by their paths on the server. No other path is ever looked up on disk."""
    files = {f"/{file.name}": file for file in folder.iterdir() if file.suffix in _KINDS}
    return {"/": files.pop("/index.html"), **files}


def content_type(file: Path) -> str:
    return f"{_KINDS[file.suffix]}; charset=utf-8"


def is_trusted(hosts: Sequence[str], origins: Sequence[str], names: Collection[str]) -> bool:
    """Refuse other sites' pages (by Origin), and other sites' names pointed at this machine (by Host).

    `names` are this machine's. Any IP address passes too, since no site can point one elsewhere.
    """
    if len(hosts) != 1 or any(origin != f"http://{hosts[0]}" for origin in origins):
        return False
    try:
        name = urlsplit(f"//{hosts[0]}").hostname or ""
        return name in names or bool(ipaddress.ip_address(name))
    except ValueError:
        return False
