"""pickline's requests, results and records. The SQLAlchemy mappings are in `tables`."""

from pickline_models.batch import Batch, BatchRequest, BatchResult, OrderPick
from pickline_models.carts import Cart, PlannedPick, PlanResult
from pickline_models.floor import Depot, Floor
from pickline_models.goods import Item, OrderLine, Stock
from pickline_models.health import Health
from pickline_models.job import Job, JobStatus, Progress, Request, Result
from pickline_models.layout import Layout, Locations, Walkway
from pickline_models.line import Decision, Event, LineStatus
from pickline_models.notes import Note
from pickline_models.orders import Crew
from pickline_models.plan import PlanRequest
from pickline_models.reasons import Reason
from pickline_models.route import Pick, RouteRequest, RouteResult, Saving, Tour
from pickline_models.shift import (
    Alert,
    CartStatus,
    Confirmation,
    Export,
    OrderStatus,
    RoundStatus,
    ShiftEvent,
    ShiftStatus,
)
from pickline_models.site import Site, SiteInfo
from pickline_models.stackup import Bin, Move, StackupRequest, StackupResult
from pickline_models.start import PlanStart, StartCart
from pickline_models.wave import WaveRequest, WaveResult
from pickline_models.zones import Round, Wall, Zone

__all__ = [
    "Alert", "Batch", "BatchRequest", "BatchResult", "Bin", "Cart", "CartStatus", "Confirmation",
    "Crew",
    "Decision", "Depot", "Event", "Export", "Floor", "Health", "Item", "Job", "JobStatus", "Layout",
    "LineStatus", "Locations", "Move", "Note", "OrderLine", "OrderPick", "OrderStatus", "Pick",
    "PlanRequest", "PlanResult", "PlanStart", "PlannedPick", "Progress", "Reason", "Request",
    "Result", "Round", "RoundStatus", "RouteRequest", "RouteResult", "Saving", "ShiftEvent",
    "ShiftStatus", "Site", "SiteInfo", "StackupRequest", "StackupResult", "StartCart", "Stock",
    "Tour", "Walkway", "Wall", "WaveRequest", "WaveResult", "Zone",
]  # fmt: skip
