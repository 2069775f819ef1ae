"""Spoiled plans with zones and rounds."""

from tests.checks.cases_of_plans import CREW, EARLY, LATE, PLAN, A, B, on

IN_TWO = PLAN | {"zones": {"far": {"aisles": ["1"]}}, "stock": [EARLY, LATE | {"sku": "t"}]}
IN_TWO |= {"orders": [A, B | {"sku": "t"}]}
NAMED = CREW | {"pickers": [{"name": "p"}]}
AT_WALL = PLAN | {"wall": {"slots": 1}, "crew": CREW | {"pickers": 2}}
"""Two rounds, each of one cart, side by side."""
TOGETHER = IN_TWO | {"wall": {"slots": 2}}
ONE_PALLET_SPLIT = PLAN | {"orders": [A | {"order": name, "quantity": 1} for name in "abc"]}
ONE_PALLET_SPLIT |= {"wall": {"slots": 1}, "pallet": {"a": "P", "c": "P"}}
ONE_PALLET_SPLIT |= {"priority": {"a": 1, "b": 2, "c": 3}}

in_two, at_wall = on(IN_TWO), on(AT_WALL)
fewest = on(IN_TWO | {"crew": CREW | {"pickers": "fewest"}})
BEGUN = {"rounds": [{"number": 1, "orders": ["a", "b"], "carts": []}], "last_round": 1}
begun = on(TOGETHER | {"start_from": BEGUN})
kept_in_far = NAMED | {"pickers": [{"name": "p", "zones": ["far"]}]}

ZONES = [
    in_two("zone is not known", spoil={"carts.0.zone": "attic"}),
    in_two("a cart leaves its zone", stricter={"zones": {"far": {"aisles": ["0", "1"]}}}),
    on(IN_TWO | {"crew": NAMED})("a picker leaves their zones", stricter={"crew": kept_in_far}),
    on(IN_TWO | {"crew": kept_in_far})("is not true", stricter={"crew": NAMED}),
    fewest("a picker has two zones", spoil={"carts.0.picker": 1, "carts.1.picker": 1}),
    fewest("a zone's crew is wrong", spoil={"pickers_by_zone.far": 0}),
    at_wall("the rounds are missing", spoil={"rounds": None}),
    at_wall("a round is misnumbered", spoil={"rounds.1.number": 3}),
    at_wall("an order has two slots", spoil={"rounds.0.orders": ["a", "b"]}),
    at_wall("a cart is in no round", spoil={"carts.0.round": 7}),
    at_wall("a pick has the wrong slot", spoil={"carts.0.picks.0.slot": 2}),
    at_wall("a round is listed wrongly", spoil={"rounds.0.carts": [1, 2]}),
    at_wall("a round's times are wrong", stricter={"wall": {"slots": 1, "put_seconds": 9}}),
    on(AT_WALL | {"wall": {"slots": 1, "put_seconds": 900}, "due": {"a": 600}})(
        "lateness is wrong", spoil={"late": {}}
    ),
    at_wall("than there are walls", stricter={"wall": {"slots": 1, "count": 1}}),
    at_wall("round by round", spoil=lambda result: result["bins"].reverse()),
    on(TOGETHER)("more orders than slots", stricter={"wall": {"slots": 1}}),
    on(ONE_PALLET_SPLIT)("block the line", stricter={"stackup": {"capacity": 1, "places": 1}}),
    begun("changes its orders", spoil=lambda result: result["rounds"][0]["orders"].append("c")),
    begun("a round is listed wrongly", spoil={"rounds.0.carts": [1]}),
]
