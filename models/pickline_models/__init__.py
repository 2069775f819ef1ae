"""pickline's requests, results and records. The SQLAlchemy mappings are in `tables`."""

from pickline_models.batch import Batch, BatchRequest, BatchResult, OrderPick
from pickline_models.floor import Depot, Floor, Layout
from pickline_models.health import Health
from pickline_models.job import Job, JobStatus, Progress, Request, Result
from pickline_models.line import Decision, Event, LineStatus
from pickline_models.plan import Cart, OrderLine, PlannedPick, PlanRequest, PlanResult, Stock
from pickline_models.route import Pick, RouteRequest, RouteResult, Saving, Tour
from pickline_models.stackup import Bin, Move, StackupRequest, StackupResult
from pickline_models.wave import WaveRequest, WaveResult

__all__ = [
    "Batch", "BatchRequest", "BatchResult", "Bin", "Cart", "Decision", "Depot", "Event", "Floor",
    "Health", "Job", "JobStatus", "Layout", "LineStatus", "Move", "OrderLine", "OrderPick", "Pick",
    "PlanRequest", "PlanResult", "PlannedPick", "Progress", "Request", "Result", "RouteRequest",
    "RouteResult", "Saving", "StackupRequest", "StackupResult", "Stock", "Tour", "WaveRequest",
    "WaveResult",
]  # fmt: skip
