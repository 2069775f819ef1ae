"""The pages. They change things through the JSON routes, or through small ones of their own.

A page's live parts are the blocks of its template whose names start with `live_`.
"""

from pickline.web.pages import board, exports, floor, home, jobs, line, orders, rules

ROUTERS = [one.router for one in (home, jobs, line, board, orders, rules, exports, floor)]
