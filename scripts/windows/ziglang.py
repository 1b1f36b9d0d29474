"""For scripts/test-windows: `python -m ziglang` under Wine 8, where zig.exe cannot start.

It hands the arguments to the same version of Zig for Linux, which the variable LINUX_ZIG names.
"""

import ctypes
import os
import sys

assert sys.platform == "win32"


def for_linux(argument: str) -> bytes:
    flag, path = ("-I", argument[2:]) if argument.startswith("-I") else ("", argument)
    if not (flag or os.path.splitext(path)[1] in (".c", ".lib", ".pyd")):
        return argument.encode()
    unix_name = ctypes.cdll.kernel32.wine_get_unix_file_name
    unix_name.restype = ctypes.c_char_p
    return flag.encode() + unix_name(os.path.abspath(path))


command = [os.environ["LINUX_ZIG"].encode(), *map(for_linux, sys.argv[1:]), None]
sys.exit(ctypes.windll.ntdll["__wine_unix_spawnvp"]((ctypes.c_char_p * len(command))(*command), True))
