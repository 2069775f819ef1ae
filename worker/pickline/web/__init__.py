"""The HTTP API and the live pages: a thin layer over `Client`, with no state or rule of its own.

`app` puts it together, and `server` runs it. `access` lets requests in, by the `tokens`. `api/` has
the JSON routes, and `pages/` the HTML ones. Both keep browsers up to date through `streams`.
"""
