"""Checks of results against their requests. They share no code with the solvers."""

from pickline.errors import WrongResult


def require(condition: object, fault: str) -> None:
    if not condition:
        raise WrongResult(f"the result failed its check: {fault}")
