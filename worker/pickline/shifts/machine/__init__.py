"""The books and their shifts as a state machine: each call is a function that changes a `State`.

Read `accounts`, `records`, `register` and `state` first. Then follow a call:

- An export goes from `intake` to `exports`. `bookings` tells what it shows as booked, and
  `stock_books` what is free. `reconciling` finds what is no longer wanted. `inbox` knows
  of the exports that come as files.
- `planning` and `requests` get a plan, `queue` keeps its carts, and `dispatch` chooses the next.
- `carts` and `picks` have a picker's calls, and `orders` and `lifetime` a supervisor's.
- `crew` learns the true times, from which `outlook` and `alerts` see trouble coming.
- `wall` and `sorting` keep the rounds, and `pallets` and `unloading` look after the line.
- `status`, `details` and `handheld` tell all.
"""
