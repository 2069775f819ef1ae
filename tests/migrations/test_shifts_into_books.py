"""Shifts that release 0.4.0 stored go on in the books.

The site `hall` has a closed trial, and then `monday` and `tuesday` with a line. Order a is booked,
and b and t are picked and not booked. Order c was short, and its last unit is out on cart 6. Shift
`wall-2` has smaller bins than the round that it took over.
"""

import json
from pathlib import Path

import pytest

from pickline import Conflict
from tests.migrations.test_migrations import load
from tests.support.small_shift import lines
from tests.support.stack import QUICK, Stack

STORED = json.loads((Path(__file__).parent / "shifts-of-0007.json").read_text())
VIEWS = "shift_carts", "shift_picks", "shift_orders", "shift_rounds"


def contents(stack):
    with stack.engine.connect() as connection:
        found = {view: connection.exec_driver_sql(f"SELECT * FROM {view}") for view in VIEWS}
        return {view: (list(rows.keys()), set(rows)) for view, rows in found.items()}


def all_picks(shift, picker):
    picks = []
    shift.wait(120)
    while cart := shift.next_cart(picker):
        shift.finish(cart.number)
        picks += [(pick.order, pick.location, pick.quantity) for pick in cart.picks]
        shift.wait(120)
    return sorted(picks)


def test_stored_shifts_keep_their_views_and_go_on_where_they_were(new_database, tmp_path):
    with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
        load(stack, "0007", STORED)
        before = contents(stack)
        client = stack.start_parts().client
        assert contents(stack) == before
        monday, tuesday = client.shift("monday"), client.shift("tuesday")
        assert monday.status().orders["picked"] == 3 and monday.status().carts["passed_on"] == 1
        assert [one.state for one in monday.status().cut_offs] == ["missed", "not_planned"]
        assert all("<svg" in one.report() for one in (monday, tuesday))
        assert tuesday.cart(5).short[0].quantity == 1 and not tuesday.status().alerts
        assert [one.location for one in tuesday.status().locations] == ["near"]
        with pytest.raises(Conflict, match="tuesday is still open"):
            client.shift("another").open({"site": "hall"})

        stack.start("worker", "-Q", "plan,conveyor")
        tea = {"order": "t", "sku": "tea", "quantity": 0.3}
        monday.update({"orders": [*lines(b=2, c=4, d=1, e=6, f=1), tea], "booked_through": 0})
        assert all_picks(monday, "P") == [("c", "far", 1), ("d", "far", 1), ("e", "far", 6)]
        assert [one.seq for one in monday.confirmations()] == [1, 2, 3]
        client.line("dock").feed([{"bin": "C6-1"}])
        assert not client.line("dock").status().rejected

        assert all_picks(client.shift("wall-2"), "p") == [("b", "near", 2)]
        assert client.shift("wall-2").round(1).done_at


def test_users_views_and_grants_stay(new_database, tmp_path):
    with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
        load(stack, "0007", STORED)
        is_postgresql = stack.engine.dialect.name == "postgresql"
        mine = {"found": "sum(found) FROM shift_picks", "kinds": "count(*) FROM shift_records"}
        with stack.engine.begin() as connection:
            for name, query in mine.items():
                connection.exec_driver_sql(f"CREATE VIEW {name} AS SELECT {query}")
            if is_postgresql:
                connection.exec_driver_sql("GRANT SELECT ON shift_picks, shift_records TO PUBLIC")
        before = [stack.sql(f"SELECT * FROM {name}") for name in mine]
        stack.start_parts()
        assert [stack.sql(f"SELECT * FROM {name}") for name in mine] == before
        for name in ("shift_picks", "confirmations", "book_orders") if is_postgresql else ():
            assert stack.sql(f"SELECT has_table_privilege('public', '{name}', 'SELECT')")[0][0]


def test_views_on_the_whole_quantities_of_an_earlier_upgrade_stay(postgres, tmp_path):
    with Stack(tmp_path / "home", postgres.new_database(), **QUICK) as stack:
        load(stack, "0006", json.loads((Path(__file__).parent / "stored/0006.json").read_text()))
        with stack.engine.begin() as connection:
            connection.exec_driver_sql("""
                CREATE VIEW mine AS SELECT sum(found) AS found, sum(units) AS units
                FROM shift_picks JOIN shift_carts USING (shift, cart)""")
        before = stack.sql("SELECT * FROM mine")
        shift = stack.start_parts().client.shift("stored")
        assert stack.sql("SELECT * FROM mine") == before
        shift.finish(2)
        assert stack.sql("SELECT found FROM mine") == [(before[0][0] + 1,)]
