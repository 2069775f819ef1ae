"""A site's books, and its shifts. `machine` has the rules, and knows of no database.

Around it, `tables` and `rows` store its records, `store` makes each call one transaction, and
`opening` finds a new shift its books. `tending` gets a shift its plans, `stream` publishes what has
happened, and `client` is what programs use.
"""
