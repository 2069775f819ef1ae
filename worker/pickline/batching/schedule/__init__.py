"""Who picks which cart when, as the search keeps it.

There are two schedules. `dealing` deals all carts anew after each move, which suits a few.
`retiming` leaves each cart with its picker, which suits many. They have the same functions, and
`choice` is the one place that picks between them. Both go by `ranks`, hand carts out
through the `dealer`, and count `lateness`.
"""
