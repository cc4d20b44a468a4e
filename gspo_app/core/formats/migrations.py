"""From each version of the project file's document to the next."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

Json = dict[str, Any]


def _from_1(document: Json) -> Json:
    """Version 1 knew only the linear model, did not look for bends, and refined no categories."""
    for owner in (document, *document["runs"]):
        owner["request"]["settings"]["model"] = "linear"
    for owner in (document["table"], *document["runs"]):
        owner["source"]["edits"] = []
        for notice in owner["notices"]:
            notice["remedies"] = []
    document["table"]["edited"] = None
    for column in document["table"]["columns"]:
        column |= {"description": "", "parts": []}
    for run in document["runs"]:
        run |= {
            "bends": None,
            "shared": None,
            "trust": None,
            "levels": None,
            "bent": None,
            "rows_wild": 0,
        }
        run |= {"hidden": [], "hidden_names": [], "confidence": None}
    return document


def _from_2(document: Json) -> Json:
    """Version 2 took every row for an independent case."""
    for owner in (document, *document["runs"]):
        owner["request"]["choices"]["rows"] = {}
    document["table"]["weight"] = None
    document["effect"] = None, None
    for run in document["runs"]:
        run |= {"lags": 0, "design": "", "weighting": None, "whole": None, "unrolled": False}
    return document


def _from_3(document: Json) -> Json:
    """Version 3 stated the data's own directions. Its runs keep them, now marked as leads.

    It also held one reading of the data, which is that of every run with the same options.
    """
    document["readings"], source = [], document["table"]["source"]
    for run in document["runs"]:
        is_same = all(run["source"][key] == source[key] for key in ("name", "path", "found"))
        is_same = is_same and all(
            run["source"]["asked"].get(key) == source["asked"].get(key)
            for key in ("missing_codes", "transpose")
        )
        run["rows"] = run["request"]["choices"]["rows"]
        run["reading"] = 0 if is_same else None
        run |= {"directions": "data", "stand_ins": {}, "blocks": [], "conditions": None}
    document["effect"] = *document["effect"], None, None
    return document


def _names_after(stored: Json, source: Json) -> list[str]:
    """Of a stored table's columns after a source's edits; none if those reshape the table."""
    names = [column["name"] for column in stored["columns"]]
    for action, column, values in source["edits"]:
        if action == "spread":
            return []
        if action == "rename":
            names = [values[0] if name == column else name for name in names]
    return names


def _store_band_options(request: Json, names: list[str]) -> None:
    """Turn bans back into the options of bands. In a series they held at every lag, and stay."""
    known = request["knowledge"]
    if request["choices"]["rows"].get("lags"):
        return
    unplaced = set(names).difference(*known["tiers"])
    bans = {tuple(pair) for pair in known["forbidden"]}
    for k, tier in enumerate(known["tiers"]):
        before = {(other, name) for name in tier for other in unplaced}
        after = {(name, other) for other, name in before}
        for option, implied in (("before_unplaced", before), ("after_unplaced", after)):
            if implied and implied <= bans:
                known.setdefault(option, []).append(k)
                bans -= implied
                break
    known["forbidden"] = [pair for pair in known["forbidden"] if tuple(pair) in bans]


def _from_4(document: Json) -> Json:
    """Version 4 wrote a band that comes before or after all that is not placed as bans.

    Of a study's design it kept only copies and blocks. The rest is settled as a run is read.
    """
    table = document["table"]
    readings = [table, *document["readings"]]
    names = _names_after(table, table["edited"] or table["source"])
    _store_band_options(document["request"], names)
    for run in document["runs"]:
        run["study"] = [["copy", a, "seen", b] for a, b in run["stand_ins"].items()]
        run["study"] += [["block", block, "seen", x] for x, block in run.pop("blocks")]
        run["is_unsettled"] = True
        if run["reading"] is not None:
            names = _names_after(readings[run["reading"]], run["source"])
            _store_band_options(run["request"], names)
    return document


def _from_5(document: Json) -> Json:
    """Version 5 had no latent variables, and counted every edge of a vote as a link."""
    for run in document["runs"]:
        run |= {"latents": [], "inseparable": [], "projected": [], "unfolded": []}
        if run["confidence"]:
            run["confidence"]["projected"] = None
    return document


def _from_6(document: Json) -> Json:
    """Version 6 kept no definitions, and knew no events, imputations or repeated rows."""
    for run in document["runs"]:
        run |= {"definitions": [], "redundant": {}}
    return document


def _from_7(document: Json) -> Json:
    """Version 7 took the normal scores of all numbers or of none."""
    for run in document["runs"]:
        run["ranked"] = []
    return document


def _from_8(document: Json) -> Json:
    """Version 8 had no marked outcome."""
    for run in document["runs"]:
        run["outcome"] = None
    return document


def _from_9(document: Json) -> Json:
    """Version 9 simulated only random models."""
    if document["design"]:
        document["design"]["is_fixed"] = False
    return document


# How the sentences of version 10 began, for each kind of reason but "unfit".
_REASONS_OF_10 = {
    "bookkeeping": ("it looks like ", "it numbers stacked imputations"),
    "crowded out": ("it follows", "it is constant in the rows used", "it has too few rows in"),
    "unchanging": ("it does not change within a subject",),
}


def _define_totals(run: Json) -> None:
    """The total of a latent variable's items was only left out, and had no definition."""
    for name, text in run["left_out"].items():
        if not text.startswith("it is computed from the items of "):
            continue
        latents = [latent["name"] for latent in run["latents"] if f"'{latent['name']}'" in text]
        form = "copy" if len(latents) == 1 else "formula"
        run["definitions"].insert(0, [name, latents, form, text.removeprefix("it is ")])
        run["redundant"][name] = text
        if form == "copy":
            run["stand_ins"][name] = latents[0]
            run["study"].append(["copy", name, "seen", latents[0]])


def _from_10(document: Json) -> Json:
    """Version 10 kept only the sentence of why a column was left out.

    So too with the unit of a column's cells. And it counted every time to an event from 0, which
    its events go on doing.
    """
    for table in (document["table"], *document["readings"]):
        for column in table["columns"]:
            column["unit"] = ""
            if unit := re.fullmatch(r"In (\S+)\.", column["description"]):
                column |= {"unit": unit[1], "description": ""}
    for owner in (document, *document["runs"]):
        if owner["request"]["choices"].get("events"):
            owner["request"]["choices"]["entry"] = ""
    for run in document["runs"]:
        _define_totals(run)
        run["redundant"] = {name: ["defined", text] for name, text in run["redundant"].items()}
        for name, text in run["left_out"].items():
            kinds = (kind for kind, starts in _REASONS_OF_10.items() if text.startswith(starts))
            run["left_out"][name] = run["redundant"].get(name) or [next(kinds, "unfit"), text]
    return document


def _from_11(document: Json) -> Json:
    """Version 11 could not ask about mediators or groups."""
    document["effect"] = [*document["effect"], [], None]
    return document


def _from_12(document: Json) -> Json:
    """Version 12 graded no hidden cause. Those that it drew keep their nodes and their names."""
    for run in document["runs"]:
        names = run.pop("hidden_names")
        run["was_shown"] = names is not None
        if run["confidence"]:
            ungraded: Json = {"loadings": [], "share": None, "gain": 0.0, "is_group": False}
            run["confidence"]["hidden"] = [
                {"name": name, "members": members, "sums": None} | ungraded
                for name, (members, _) in zip(names or (), run["hidden"], strict=False)
            ]
    return document


def _from_13(document: Json) -> Json:
    """Version 13 had no diagram of the user's own."""
    return document | {"diagram": None}


MIGRATIONS: dict[int, Callable[[Json], Json]] = {
    1: _from_1,
    2: _from_2,
    3: _from_3,
    4: _from_4,
    5: _from_5,
    6: _from_6,
    7: _from_7,
    8: _from_8,
    9: _from_9,
    10: _from_10,
    11: _from_11,
    12: _from_12,
    13: _from_13,
}
