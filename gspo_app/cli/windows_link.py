"""A shortcut file of Windows, made by the shell's own interface IShellLinkW.

PowerShell is often blocked on managed computers, and its helper for shortcuts loses any letter
outside the system's code page.
"""

from __future__ import annotations

import ctypes
import subprocess
import sys
import uuid
from pathlib import Path

_SHELL_LINK = "00021401-0000-0000-c000-000000000046"
_I_SHELL_LINK = "000214f9-0000-0000-c000-000000000046"
_I_PERSIST_FILE = "0000010b-0000-0000-c000-000000000046"
_IN_PROCESS = 1
_LONGEST_PATH = 32_768
# The places of methods in the tables of those two interfaces.
_QUERY_INTERFACE, _RELEASE, _SAVE = 0, 2, 6
_SET_WORKING_DIRECTORY, _SET_ARGUMENTS, _SET_ICON_LOCATION, _SET_PATH = 9, 11, 17, 20


def _guid(text: str) -> bytes:
    return uuid.UUID(text).bytes_le


def _call(interface: ctypes.c_void_p, place: int, *arguments: object) -> None:
    """Raises OSError if the method fails."""
    if sys.platform == "win32":
        table = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p))).contents
        signature = ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * (1 + len(arguments)))
        signature(table[place])(interface, *arguments)


def _short_path(path: str) -> str:
    """Its 8.3 form, if it has one. Wine keeps a link's target only in the system's code page."""
    short = ctypes.create_unicode_buffer(_LONGEST_PATH)
    if sys.platform == "win32" and not path.isascii():
        ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short))
    return short.value or path


def write_link(path: Path, command: list[str], icon: Path) -> None:
    if sys.platform == "win32":
        link, file = ctypes.c_void_p(), ctypes.c_void_p()
        ctypes.windll.ole32.CoInitialize(None)  # it may be initialised already
        ctypes.oledll.ole32.CoCreateInstance(
            _guid(_SHELL_LINK), None, _IN_PROCESS, _guid(_I_SHELL_LINK), ctypes.byref(link)
        )
        _call(link, _SET_PATH, _short_path(command[0]))
        _call(link, _SET_ARGUMENTS, subprocess.list2cmdline(command[1:]))
        _call(link, _SET_WORKING_DIRECTORY, str(Path.home()))
        _call(link, _SET_ICON_LOCATION, str(icon), 0)
        _call(link, _QUERY_INTERFACE, _guid(_I_PERSIST_FILE), ctypes.byref(file))
        _call(file, _SAVE, str(path), 1)
        _call(file, _RELEASE)
        _call(link, _RELEASE)
