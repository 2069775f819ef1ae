"""A warehouse's own exports as requests. Reading fails closed: a doubt is a question.

`requests` takes each file through three steps:

- `opening` makes a `Sheet` of its bytes.
- `matching` completes the `Rules` that the site and the options give, by the headers that
  names.toml knows. It asks about each column that is then not accounted for.
- `applying` makes a request's fields of the rules and the cells, and asks where the cells have two
  readings. It knows no header names.

`cells`, `dates` and `words` say what a cell means, and `headers` what a header does. Only
`requests` loads Arrow, so a command that reads no table does without it.
"""
