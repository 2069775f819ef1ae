"""The tours of a hundred carts at once, on any narrow floor with no one-way walkway.

Read `network`, `diagram`, `lengths` and `fitting`, in that order. The lengths are those of real
tours, and nearly always of the shortest. So they may guide a search, and prove nothing.
"""
