"""A simulated sample as a file."""

from __future__ import annotations

from pathlib import Path

from gspo_app.core.errors import InputError
from gspo_app.core.formats.files import FilePath, replacing
from gspo_app.core.simulation.generator import Simulation

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t", "": ","}


def write_sample(simulation: Simulation, path: FilePath) -> None:
    separator = _SEPARATORS.get(Path(path).suffix.lower())
    if separator is None:
        raise InputError(
            f"A sample is saved as text: end '{Path(path).name}' in .csv, .tsv or .txt."
        )
    with replacing(path) as file:
        simulation.frame.to_csv(file, sep=separator, index=False, lineterminator="\n")
