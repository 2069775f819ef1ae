"""A warehouse's own exports as requests.

`opening` makes a `Sheet` of a file, and `options` gives the `Rules` that the user has set for it.
Then `requests` takes it through three steps, with only the rules between them:

- `guessing` completes the rules from the headers and the cells. A settled table skips it.
- `applying` makes a request's fields of rules and cells. It knows no header names.
- `reviewing` asks about the columns that the rules do not account for.

`cells`, `dates` and `words` say what a cell means, and `headers` what a header suggests.
"""
