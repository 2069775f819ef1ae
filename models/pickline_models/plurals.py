"""Counts as they are written in summaries and messages."""


def counted(count: int, noun: str) -> str:
    """Such as "1 cart" and "1,200 carts"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
