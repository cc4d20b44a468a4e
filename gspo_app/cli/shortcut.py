"""GSPo's entry in the applications menu of Linux, macOS and Windows."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from pathlib import Path
from string import Template

from gspo_app.cli.windows_link import write_link
from gspo_app.core.errors import InputError
from gspo_app.core.formats.files import write_file
from gspo_app.core.installation import own_command, resource, state_folder


def _paths() -> tuple[Path, Path]:
    """The entry and its icon."""
    if sys.platform == "win32":
        menu = Path(os.environ["APPDATA"], "Microsoft", "Windows", "Start Menu", "Programs")
        return menu / "GSPo.lnk", state_folder() / "gspo.ico"
    if sys.platform == "darwin":
        application = Path.home() / "Applications" / "GSPo Launcher.app"
        return application, application / "Contents" / "Resources" / "gspo.icns"
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return data / "applications" / "gspo.desktop", data / "icons/hicolor/scalable/apps/gspo.svg"


def _template(name: str, **values: str) -> str:
    return Template(resource(name).read_text(encoding="utf-8")).substitute(values)


def _desktop_word(word: str) -> str:
    """Quote for a desktop entry's Exec line, whose backslashes are read twice."""
    for mark in '\\"`$':
        word = word.replace(mark, "\\" + mark)
    return '"' + word.replace("\\", "\\\\").replace("%", "%%") + '"'


def _icon(kind: str) -> bytes:
    if kind == "svg":
        return resource("icon.svg").read_bytes()
    from gspo_app.ui.startup import ensure_application

    ensure_application()
    from gspo_app.ui.widgets.theme import icon_file

    return icon_file(kind)


def install_shortcut() -> str:
    entry, icon = _paths()
    command = own_command()
    try:
        for folder in (entry.parent, icon.parent):
            folder.mkdir(parents=True, exist_ok=True)
        write_file(icon, _icon(icon.suffix[1:]))
        if sys.platform == "win32":
            windowed = Path(command[0]).with_name("pythonw.exe" if command[1:] else "gspo-gui.exe")
            write_link(entry, [str(windowed), *command[1:]], icon)
        elif sys.platform == "darwin":
            script = entry / "Contents" / "MacOS" / "gspo"
            script.parent.mkdir(exist_ok=True)
            write_file(entry / "Contents" / "Info.plist", _template("Info.plist"))
            write_file(script, f"#!/bin/sh\nexec {shlex.join(command)}\n")
            script.chmod(0o755)
        else:
            words = " ".join(map(_desktop_word, command))
            write_file(entry, _template("gspo.desktop", command=words, icon=str(icon)))
    except OSError as error:
        raise InputError(f"The menu entry '{entry}' could not be made: {error}") from None
    return (
        f"GSPo is in the applications menu ({entry}). 'gspo install-shortcut --remove' takes it "
        "out."
    )


def remove_shortcut() -> str:
    entry, icon = _paths()
    if not entry.exists():
        return "GSPo has no entry in the applications menu."
    try:
        icon.unlink(missing_ok=True)
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    except OSError as error:
        raise InputError(f"The menu entry '{entry}' could not be removed: {error}") from None
    return "GSPo's entry in the applications menu is removed."
