"""The small parts that all panels use: controls, layouts, tables and labels.

They are gathered here under one name. The banner, the theme and the reading options are imported
from their own modules.
"""

from gspo_app.ui.widgets.controls import (
    Switch,
    button,
    by_name,
    check_box,
    choose,
    combo,
    decimal_spin,
    fill,
    folding,
    frame_check_box,
    silenced,
    spin,
    tool,
)
from gspo_app.ui.widgets.layouts import (
    STRETCH,
    captioned_row,
    column,
    form,
    holder,
    order_tabs,
    row,
    scrolling,
)
from gspo_app.ui.widgets.tables import ROOT, Cell, Index, Rows, table_view
from gspo_app.ui.widgets.text import breakable, captioned, described, label, menu_text, say, tooltip

__all__ = [
    "ROOT",
    "STRETCH",
    "Cell",
    "Index",
    "Rows",
    "Switch",
    "breakable",
    "button",
    "by_name",
    "captioned",
    "captioned_row",
    "check_box",
    "choose",
    "column",
    "combo",
    "decimal_spin",
    "described",
    "fill",
    "folding",
    "form",
    "frame_check_box",
    "holder",
    "label",
    "menu_text",
    "order_tabs",
    "row",
    "say",
    "scrolling",
    "silenced",
    "spin",
    "table_view",
    "tool",
    "tooltip",
]
