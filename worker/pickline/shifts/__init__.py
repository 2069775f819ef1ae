"""Shifts. `machine` has their rules, and knows of no database.

Around it, `store` makes each call one transaction, `tending` gets a shift its plans, `stream`
publishes its events, and `client` is what programs use.
"""
