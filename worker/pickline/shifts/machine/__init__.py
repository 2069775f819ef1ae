"""A shift as a state machine: each call is a function of a `State`, which it changes.

Read `records`, `register` and `state` first. `order_books` and `stock_books` say what is left to
pick, and from where. `exports`, `carts` and `lifetime` have the calls, and `goods` converts units.
`planning` asks for a plan, `queue` keeps its carts, and `dispatch` chooses the next. `crew` learns
the true times, from which `outlook` and `alerts` see trouble coming. `wall` keeps the rounds,
`pallets` and `unloading` look after the line, and `status` tells all.
"""
