"""The pages. They change things only through the JSON routes, but for uploads.

A page's live parts are the blocks of its template whose names start with `live_`.
"""

from pickline.web.pages import board, exports, home, line, picker, wall

ROUTERS = home.router, board.router, picker.router, wall.router, exports.router, line.router
