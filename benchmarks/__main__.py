"""python run.py benchmark [SECTION ...]: measure, print the tables, and put them in the docs."""

from __future__ import annotations

import sys

from benchmarks import (
    accuracy,
    conditions,
    confidence,
    curves,
    dagitty,
    defence,
    diagrams,
    directions,
    effects,
    grading,
    headlines,
    hidden,
    latents,
    lavaan,
    mediation,
    optimum,
    oracle,
    outside,
    paper,
    raw,
    rows,
    speed,
    studies,
    withheld,
)
from benchmarks.tables import hardware, publish
from gspo_app.core.analysis import warmup
from gspo_app.core.monitor import Monitor

SECTIONS = {
    "outside": outside.measure,
    "confidence": confidence.measure,
    "directions": directions.measure,
    "hidden": hidden.measure,
    "withheld": withheld.measure,
    "diagrams": diagrams.measure,
    "dagitty": dagitty.measure,
    "lavaan": lavaan.measure,
    "grading": grading.measure,
    "curves": curves.measure,
    "conditions": conditions.measure,
    "latents": latents.measure,
    "headlines": headlines.measure,
    "raw": raw.measure,
    "rows": rows.measure,
    "effects": effects.measure,
    "studies": studies.measure,
    "mediation": mediation.measure,
    "all-effects": speed.all_effects,
    "optimum": optimum.measure,
    "peers": accuracy.against_peers,
    "robustness": accuracy.off_the_generator,
    "scale": speed.scale,
    "reading": speed.reading,
    "window": speed.window,
    "defence": defence.measure,
    "paper": paper.measure,
    "oracle": oracle.measure,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"Unknown: {', '.join(unknown)}. The sections are {', '.join(SECTIONS)}.")
    warmup.wait_until_compiled(Monitor())
    publish("hardware", hardware())
    for name in sys.argv[1:] or SECTIONS:
        publish(name, SECTIONS[name]())
