"""The examples in a manual, run as written. Blocks marked `bash` are left out."""

import json
import re
import shlex

from pickline.kinds import KINDS
from tests.support.subset import is_part_of


def blocks(manual, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", manual, re.DOTALL | re.MULTILINE)
    assert found
    return found


def check_results_shown(manual):
    shown = re.findall(
        r"^## (\w+)\n\n```json\n(.*?)\n\n(.*?)^```", manual, re.DOTALL | re.MULTILINE
    )
    assert len(shown) == len(blocks(manual, "json"))
    for kind, request, result in shown:
        actual = KINDS[kind].solve(KINDS[kind].parse_json(request)).model_dump(mode="json")
        assert is_part_of(json.loads(result), actual), actual


def run_commands(manual, stack, **stand_ins):
    """Gives each command's arguments and what it printed."""
    printed = {}
    for line in "".join(blocks(manual, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        done = stack.cli(*(stand_ins.get(word, word) for word in arguments))
        assert program == "pickline" and done.stdout + done.stderr
        printed[" ".join(arguments)] = done.stdout
    return printed


def run_programs(manual, stack, monkeypatch):
    monkeypatch.setenv("PICKLINE_HOME", str(stack.home))
    for program in blocks(manual, "python"):
        exec(program, {"REDIS_URL": stack.settings.redis()})
