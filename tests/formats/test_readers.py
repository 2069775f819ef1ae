"""JSON and the benchmark formats, limits, and fuzzing of every parser."""

import io
import os
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pickline.conveyor.events import apply, from_entry
from pickline.errors import BadInput
from pickline.formats import read_request
from pickline.formats.events import read_events, stream_events
from pickline.kinds import KINDS
from pickline.stackup.machine import Machine
from pickline_models import Event, limits
from tests.formats.test_tables import SAVED
from tests.support.work import EXAMPLES

SBPO = "2 3 1\n2 0 1 2 4\n1 1 2\n3 0 5 1 5 2 5\n1 9\n"
HESSLER_IRNICH = """NAME : Größe
TYPE : Order_batching
PICKER_CAPACITY : 9
LAYOUT : single-block
NUM_AISLES : 2
NUM_CELLS : 10
DEPOT_AISLE : 1
DEPOT_LOCATION : top
DISTANCE_AISLE_TO_AISLE : 5
DISTANCE_CELL_TO_CELL : 2
DISTANCE_TOP_TO_CELL : 1
DISTANCE_BOTTOM_TO_CELL : 1.5
DISTANCE_TOP_OR_BOTTOM_TO_DEPOT : 3
ARTICLE_SECTION
NUM_ARTICLES : 1
ID 0 WEIGHT 2
SKU_SECTION
NUM_SKUS : 1
ID 0 AISLE 0 CELL 1 QUANTITY 1 LEFT_RIGHT_HAND_SIDE left
ORDER_SECTION
NUM_ORDERS : 1
NUM_ARTICLES_IN_ORDER : 1
ID 0 QUANTITY 3
EOF"""
TEXTS = {"wave": SBPO, "batch": HESSLER_IRNICH, "route": (EXAMPLES / "route.json").read_text()}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "input.txt"

    def read(kind, data, **options):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_request(kind, path, **options)

    return read


def test_sbpo_counts_from_zero(read):
    request = read("wave", SBPO)
    assert request.orders == {"0": {"0": 1, "2": 4}, "1": {"1": 2}}
    assert (list(request.aisles), request.min_units, request.max_units) == (["0"], 1, 9)


def test_hessler_irnich_may_be_in_latin_1_as_it_is_published(read):
    assert read("batch", HESSLER_IRNICH.encode("latin-1")) == read("batch", HESSLER_IRNICH)


def test_hessler_irnich_counts_cells_from_the_top(read):
    request = read("batch", HESSLER_IRNICH)
    (pick,) = request.orders["0"]
    assert (pick.y, pick.quantity, pick.weight) == (1.5 + 8 * 2, 3, 2)
    assert (request.layout.cross_aisles, request.depot.y) == ([0, 20.5], 23.5)


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \n\n"])
def test_encodings_line_ends_tabs_and_blank_lines_change_nothing(read, kind, encoding, line_end):
    changed = ("\n" + TEXTS[kind]).replace(" ", "\t").replace("\n", line_end).encode(encoding)
    given = {"encoding": encoding} if encoding in ("utf-16-le", "cp1252") else {}
    assert read(kind, changed, **given) == read(kind, TEXTS[kind])


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_cut_at_any_line_or_of_another_kind_is_refused(read, kind):
    lines = TEXTS[kind].removesuffix("EOF").splitlines()
    for count in range(1, len(lines)):
        with pytest.raises(BadInput, match=r"input\.txt: .*ends early"):
            read(kind, "\n".join(lines[:count]))
    for other in KINDS.keys() - {kind}:
        with pytest.raises(BadInput, match=r"input\.txt: "):
            read(other, TEXTS[kind])


def test_a_file_that_is_cut_off_exits_with_2(empty, tmp_path):
    file = tmp_path / "cut-off.txt"
    file.write_text(HESSLER_IRNICH.partition("ORDER_SECTION")[0])
    done = empty.cli("solve", "batch", file, code=2)
    assert "cut-off.txt: the file ends early" in done.stderr


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("wave", "2000000000 5 5\n", "line 1: expected counts of at most"),
        (
            "batch",
            HESSLER_IRNICH.replace("ORDERS : 1", "ORDERS : 2000000000"),
            "line 21: NUM_ORDERS",
        ),
        (
            "batch",
            HESSLER_IRNICH.replace("AISLES : 2", "AISLES : 2000000000"),
            "line 5: NUM_AISLES",
        ),
        ("route", '{"picks": ' + "[" * 100_000, "nested"),
        ("route", '{"picks": ' + "9" * 100_000 + "}", "too many digits"),
        ("route", TEXTS["route"].replace('"y": -2', '"y": Infinity'), "depot.y: expected a finite"),
        ("route", TEXTS["route"].replace('"y": -2', '"y": 1e300'), "depot.y: expected less than"),
        ("wave", '{"orders": {"a": {}, "a": {}}}', "the key 'a' stands twice"),
        ("wave", '{"orders": {"a": {"s": true}}}', "orders.a.s: expected a whole number"),
        ("stackup", '{"bins": [{"bin": "' + "x" * 201 + '", "pallet": 1}]}', "bins.0.bin"),
    ],
    ids=range(10),
)
def test_input_past_the_limits_is_refused(read, kind, text, message):
    with pytest.raises(BadInput, match=message):
        read(kind, text)


def test_an_oversized_file_is_refused_by_its_size(tmp_path):
    (path := tmp_path / "huge.json").touch()
    os.truncate(path, limits.REQUEST_BYTES + 1)
    with pytest.raises(BadInput, match="larger than the limit"):
        read_request("route", path)


SCRAPS = [
    b"",
    b"\0",
    b"\xff",
    b'"',
    b",",
    b"\n",
    b"\r",
    b"-1",
    b"nan",
    b"1e999",
    b"9" * 30,
    b"[",
    b"{}",
    b"null",
    b"\\ud800",
    "²".encode(),
]


@st.composite
def damaged(draw, samples):
    kind, data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        scrap = draw(st.sampled_from(SCRAPS) | st.binary(max_size=3))
        data = data[:at] + scrap + data[at + draw(st.integers(0, 4)) :]
    return kind, data


@given(
    damaged(
        [(kind, text.encode()) for kind, text in TEXTS.items()]
        + [("table", data) for data in SAVED.values()]
    )
)
def test_a_damaged_file_gives_a_request_or_an_error_with_its_name(read, sample):
    kind, data = sample
    options = {"layout": EXAMPLES / "layout.toml", "capacity": 99} if kind == "table" else {}
    kind = "batch" if options else kind
    try:
        assert isinstance(read(kind, data, **options), KINDS[kind].request)
    except BadInput as error:
        assert "input.txt: " in str(error)


@given(
    damaged(
        [
            (None, b'{"bin": "a", "pallet": 1, "last": true}\n{"type": "flush"}\n'),
            (None, b"bin;pallet;pallet size\na;P;2\n"),
            (None, b'{"bins": [{"bin": 1, "pallet": 2}]}'),
        ]
    )
)
def test_damaged_events_give_events_or_a_clear_error(sample):
    for events in (read_events, lambda data: stream_events(io.BufferedReader(io.BytesIO(data)))):
        with suppress(BadInput):
            assert all(isinstance(event, Event | BadInput) for event in events(sample[1]))


FIELDS = st.sampled_from([name.encode() for name in Event.model_fields]) | st.binary(max_size=4)
VALUES = st.sampled_from([*SCRAPS, b"1", b"bin", b"set_places", b"close_pallet"]) | st.binary(
    max_size=300
)


@given(st.dictionaries(FIELDS, VALUES, max_size=5))
def test_any_stream_entry_is_storable_and_either_taken_or_rejected_with_a_reason(entry):
    event = from_entry(entry)
    assert all(b"\0" not in text.encode() for text in event if isinstance(text, str))
    steps = apply(Machine(1, 1), event, 1)
    assert all(step.reason for step in steps if step.action == "rejected")
    if event.type in ("bin", "malformed"):
        assert sum(step.action in ("stack", "rejected") for step in steps) == 1
