"""What a search is asked."""

from __future__ import annotations

from dataclasses import dataclass, field

from gspo_app.core.data.choices import Choices
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.search.settings import Settings


@dataclass(frozen=True)
class Request:
    """All that the user decides. With the data, it fixes the result."""

    settings: Settings = field(default_factory=Settings)
    choices: Choices = field(default_factory=Choices)
    knowledge: Knowledge = field(default_factory=Knowledge)
