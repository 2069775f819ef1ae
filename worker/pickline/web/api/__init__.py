"""The JSON routes. Their bodies and answers are the models that the client takes and gives."""

from pickline.web.api import jobs, lines, shifts

ROUTERS = jobs.router, lines.router, shifts.router
