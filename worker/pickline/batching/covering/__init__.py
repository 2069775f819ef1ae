"""The search for carts whose parts all have their stops, which is a set-partitioning problem.

`sets` prices many carts at once. `swapping` anneals with that, and leaves its carts in a `log`.
Those and more from `generation` are the `columns` of an LP, and `diving` on it finds carts that no
few moves lead to. `proposals` takes turns at both.
"""
