"""The user's data with the scores of its latent variables and hidden causes, for other programs."""

from __future__ import annotations

from gspo_app.core.data.column import Column
from gspo_app.core.errors import InputError, listing
from gspo_app.core.formats.tables import write_rows
from gspo_app.core.results.result import Result
from gspo_app.core.variables.captions import in_named_unit

_ALL_DIGITS = 15


def _cells(column: Column) -> list[float | str]:
    if column.labels:
        return [column.text(row) for row in range(len(column.values))]
    return [column.strays.get(row, value) for row, value in enumerate(column.values.tolist())]


def write_data(result: Result) -> tuple[str, list[str]]:
    """Every row of the table, as it was read and edited. The notices say what the scores are."""
    variables = result.prepared()
    table = variables.table
    if table.covariance is not None:
        raise InputError("A covariance matrix has no rows to export. Choose another format.")
    columns = [in_named_unit(column) for column in table.columns]
    scores = [name for name in variables.latents if name not in table.names]
    for name in scores:
        columns.append(Column(name, variables.values_of(name).round(6)))
    causes = [cause for cause in result.listed_causes if cause.is_finding]
    columns += [Column(cause.name, cause.scores.round(6)) for cause in causes]
    scores += [cause.name for cause in causes]
    rows = zip(*map(_cells, columns), strict=True)
    text = write_rows([column.name for column in columns], rows, _ALL_DIGITS)
    if not scores:
        return text, ["There are no latent variables or hidden causes, so it holds only the data."]
    return text, [
        f"The scores of {listing(scores)} still hold measurement error. A regression on them is "
        "not corrected for that, as effects in GSPo are."
    ]
