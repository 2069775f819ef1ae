"""The views' columns for pallets, lines and pickers' names, by value."""

from tests.support import shifts

PLAN = shifts.grid(1, 50) | {
    "stock": [{"sku": "a", "aisle": 0, "y": 10, "quantity": 3, "received": "2030-01-02"}],
    "orders": [
        {"order": "x", "sku": "a", "quantity": 1, "line_id": "10"},
        {"order": "y", "sku": "a", "quantity": 3, "line_id": "20"},
    ],
    "items": {"a": {"description": "Cup", "weight": 0.5, "volume": 2}},
    "pallet": {"x": "P", "y": "P"},
    "priority": {"x": 1},
    "label": "early-",
    "partial": True,
    "max_orders": 1,
    "crew": {"pickers": [{"name": "p1"}], "speed": 1},
}


def test_the_newer_columns_of_plans(service):
    def rows(columns, view, job):
        return sorted(service.sql(f"SELECT {columns} FROM {view} WHERE job_id = :id", id=job.id))

    client = service.client
    first = client.wait(client.submit("plan", PLAN), 120)
    columns = "cart, cart_id, picker_name, pallet, line_id, description, received"
    assert rows(columns, "plan_picks", first) == [
        (1, "early-C1", "p1", "P", "10", "Cup", "2030-01-02"),
        (2, "early-C2", "p1", "P", "20", "Cup", "2030-01-02"),
    ]
    assert rows("arrival, bin, pallet, pallet_size", "plan_bins", first) == [
        (1, "early-C1-1", "P", 2),
        (2, "early-C2-1", "P", 2),
    ]
    assert rows("order_id, sku, quantity, line_id", "plan_short", first) == [("y", "a", 1, "20")]
    columns = 'cart, cart_id, picker_name, "load", weight, volume, start, finish'
    assert rows(columns, "carts", first)[1] == (2, "early-C2", "p1", 2, 1, 4, 20, 40)


def test_the_newer_columns_of_batches(service):
    request = {field: PLAN[field] for field in ("layout", "depot", "label", "crew")}
    request["orders"] = {"x": [{"id": "A", "aisle": 0, "y": 10}]}
    job = service.client.wait(service.client.submit("batch", request), 120)
    found = service.sql("SELECT cart_id, picker_name FROM carts WHERE job_id = :id", id=job.id)
    assert found == [("early-C1", "p1")]
