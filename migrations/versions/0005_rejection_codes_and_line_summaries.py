"""A code for each rejection, a summary of each line, and the rules of each event."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_CODE_OF_REASON = """CASE
    WHEN EXISTS (
        SELECT 1 FROM events
        WHERE events.line = decisions.line AND number = event_number AND type = 'malformed'
    ) THEN 'malformed'
    WHEN reason LIKE 'the expected bins of pallet %' THEN 'forgotten'
    WHEN bin IS NULL THEN 'bad_command'
    WHEN reason = 'removed by an operator' THEN 'removed'
    WHEN reason = 'flushed while every place is disabled' THEN 'no_place'
    WHEN reason NOT LIKE 'bin %' THEN 'wrong_size'
    WHEN reason LIKE '% and names no pallet' THEN 'unknown_bin'
    WHEN reason LIKE '% on the conveyor' OR reason LIKE '% already' OR reason LIKE '% before'
        THEN 'double_scan'
    ELSE 'wrong_pallet'
END"""
_LAST_ID_OF_A_FEEDER = """
    SELECT event_id FROM events
    WHERE line = lines.name AND event_id NOT LIKE 'pickline:%'
    ORDER BY number DESC LIMIT 1"""


def upgrade() -> None:
    op.add_column("lines", sa.Column("summary", sa.Text))
    rules = sa.Column("rules", sa.BigInteger, nullable=False, server_default=sa.text("1"))
    op.add_column("events", rules)
    op.add_column("decisions", sa.Column("code", sa.Text))
    op.execute(f"UPDATE decisions SET code = {_CODE_OF_REASON} WHERE action = 'rejected'")
    op.execute(
        f"UPDATE lines SET last_event_id = ({_LAST_ID_OF_A_FEEDER}) "
        "WHERE last_event_id LIKE 'pickline:%'"
    )
