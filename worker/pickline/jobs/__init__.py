"""A job's life, from its request to its result.

`intake` completes a request, `store` keeps it, and `runner` solves it while `keeper` holds its
lease. `recovery` makes up for what is lost on the way, and `health` says whether all that works.
`celery` has the messages.
"""
