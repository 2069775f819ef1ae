"""A remark on a request or a result: a sentence for people, and a code with facts for programs."""

from dataclasses import dataclass, field

from pydantic import ConfigDict, JsonValue, with_config


@with_config(ConfigDict(extra="forbid", revalidate_instances="always"))
@dataclass(frozen=True, slots=True)
class Note:
    """docs/jobs.md lists the codes."""

    code: str
    text: str
    facts: dict[str, JsonValue] = field(default_factory=dict)
    is_question: bool = False
    """Whether a person should answer it."""
