import shiboken6
from PySide6.QtWidgets import QLabel, QLineEdit, QWidgetItem

from gspo_app.ui import widgets as w


def wrapped_items():
    return {own for own in shiboken6.getAllValidWrappers() if isinstance(own, QWidgetItem)}


def test_the_tab_key_follows_the_layout_and_no_item_is_left_wrapped(qtbot):
    """A wrapper that outlives its item crashes the window, though only now and then."""
    fields = [QLineEdit() for _ in range(4)]
    nested = w.holder(w.row(fields[1], QLabel()))
    layout = w.column(w.row(fields[3], w.STRETCH), w.scrolling(w.column(nested)), fields[2])
    panel = w.holder(layout)
    fields[0].setParent(panel)
    layout.insertWidget(0, fields[0])
    qtbot.addWidget(panel)

    before = wrapped_items()
    w.order_tabs(panel)
    assert wrapped_items() <= before

    reached, widget = [], fields[0]
    while len(reached) < len(fields):
        if widget in fields:
            reached.append(fields.index(widget))
        widget = widget.nextInFocusChain()
    assert reached == [0, 3, 1, 2]
