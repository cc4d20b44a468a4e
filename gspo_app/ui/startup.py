"""Starting Qt, with a message in place of its abort when Linux lacks something."""

from __future__ import annotations

import ctypes
import os
import shutil
import signal
import sys
from typing import TYPE_CHECKING

from gspo_app.core.errors import InputError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_INSTALLERS = {
    "apt-get": "sudo apt-get install",
    "dnf": "sudo dnf install",
    "pacman": "sudo pacman -S",
}
# Each library with its package for those installers. Pictures need the first group, too.
_FOR_DRAWING = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-render-util.so.0": (
        "libxcb-render-util0",
        "xcb-util-renderutil",
        "xcb-util-renderutil",
    ),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb", "libxcb"),
}
_NO_DISPLAY = (
    "Start GSPo from a desktop, or use 'gspo learn FILE', which needs none. For a virtual "
    "display, run: {} (and then: xvfb-run gspo)"
)


def _install_line(packages: list[tuple[str, str, str]]) -> str:
    column = next((k for k, name in enumerate(_INSTALLERS) if shutil.which(name)), 0)
    names = dict.fromkeys(package[column] for package in packages)
    return " ".join([list(_INSTALLERS.values())[column], *names])


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _display_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    if failed:  # else it stays open: a bare X server resets when its last client leaves
        xcb.xcb_disconnect(connection)
    return not failed


def check_system(window: bool) -> None:
    if not sys.platform.startswith("linux"):
        return
    platform = os.environ.get("QT_QPA_PLATFORM") or (
        "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
    )
    x11 = window and platform.startswith("xcb")
    advice = _NO_DISPLAY.format(
        _install_line([("xvfb", "xorg-x11-server-Xvfb", "xorg-server-xvfb")])
    )
    if x11 and not os.environ.get("DISPLAY"):
        raise InputError(f"There is no display to open a window on. {advice}")
    needed = _FOR_DRAWING | (_FOR_X11 if x11 else {})
    if missing := [packages for library, packages in needed.items() if not _loads(library)]:
        raise InputError(
            f"Qt needs system libraries that are not installed. Run:\n  {_install_line(missing)}"
        )
    if x11 and not _display_answers():
        raise InputError(f"The display '{os.environ['DISPLAY']}' does not answer. {advice}")


def ensure_application(window: bool = False) -> QApplication:
    """The application object. Without `window` it is only for drawing, and needs no display."""
    if "PySide6.QtWidgets" not in sys.modules:
        check_system(window)
    from PySide6.QtGui import QFont, QFontMetrics
    from PySide6.QtWidgets import QApplication

    application = QApplication.instance()
    if not isinstance(application, QApplication):
        headless = not window and sys.platform.startswith("linux")
        application = QApplication(["GSPo", *(["-platform", "offscreen"] if headless else [])])
        application.setApplicationName("GSPo")
        application.setDesktopFileName("gspo")
    if sys.platform.startswith("linux") and not QFontMetrics(QFont()).inFontUcs4(ord("a")):
        fonts = _install_line([("fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu")])
        raise InputError(f"No font is installed, so all text would show as boxes. Run:\n  {fonts}")
    return application


def open_window(path: str | None) -> int:
    application = ensure_application(window=True)
    from PySide6.QtCore import QTimer

    from gspo_app.core import faults
    from gspo_app.ui.window import MainWindow

    faults.open_log()
    window = MainWindow()
    sys.excepthook = lambda kind, error, trace: window.banner.show_error(faults.explain(error))
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window.show()
    QTimer.singleShot(50, lambda: window.begin(path))
    code = application.exec()
    if window.tasks.lingering():  # inside a library that cannot be interrupted; nothing is unsaved
        os._exit(code)
    return code
