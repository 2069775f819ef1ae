"""What a report shows."""

from dataclasses import KW_ONLY, dataclass, field

from pickline.formats.export import Table
from pickline.reports.charts import Chart
from pickline.reports.floor import FloorPicture
from pickline.reports.pallets import PalletTimeline
from pickline.reports.pick_lists import PickList
from pickline.reports.timeline import CrewTimeline
from pickline.reports.wall_sheets import WallSheet


@dataclass
class Page:
    title: str
    facts: dict[str, object]
    _: KW_ONLY
    questions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    floors: dict[str, FloorPicture] = field(default_factory=dict)
    """By their headings."""
    timeline: CrewTimeline | None = None
    pallets: PalletTimeline | None = None
    charts: list[Chart] = field(default_factory=list)
    bars: dict[str, int] = field(default_factory=dict)
    """Units by aisle."""
    tables: dict[str, Table] = field(default_factory=dict)
    pick_lists: list[PickList] = field(default_factory=list)
    wall_sheets: list[WallSheet] = field(default_factory=list)
