"""Jobs in the database. No other package changes their rows.

`rows` makes new ones, `changes` has what users and recovery do to them, `leases` what their worker
does, and `queries` reads them.
"""
