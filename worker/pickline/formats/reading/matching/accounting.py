"""Each column is accounted for, or else is a question. So is each field that is needed or lost."""

from pickline.formats.reading.cells import as_number, is_number
from pickline.formats.reading.fields import MANNERS, TABLES
from pickline.formats.reading.headers import roles_of
from pickline.formats.reading.matching.candidates import Candidates
from pickline.formats.reading.notes import UNKNOWN_COLUMN, some_of
from pickline.formats.reading.sheet import HEADING
from pickline.formats.reading.words import names

_NUMBERS = "ordered", "open", "done", "base", "on_hand", "available", "reserved", "money"
_HARMLESS_AT_ZERO = "reserved", "blocked_quantity", "extra_quantity", "packs"
_MOST_ASKED = 200


def take_statuses(one: Candidates) -> None:
    rules = one.rules
    kinds = [kind for kind in names()["statuses"] if kind in one.roles]
    if rules.columns.get("status") == []:
        one.displace("status", one.free(*kinds))
        return
    main = "stock_status" if one.table.name == "stock" else "order_status"
    free = (at for at in one.free(*kinds) if at not in one.spared and not one.table.is_asked(at))
    for at in [*rules.of("status"), *free]:
        rules.statuses[at] = next((kind for kind in kinds if one.has(at, kind)), main)


def account_for_columns(one: Candidates, fails_closed: bool) -> None:
    table, sheet = one.table, one.sheet
    every = range(len(sheet.headers))
    table.with_numbers = one.having(*_NUMBERS)
    dated = one.having("due", "expires", "received")
    table.with_dates = [at for at in every if at in dated or one.hints(at, "date")]
    if table.name != "stock":
        table.personal = {at for at in every if one.hints(at, "personal")} - one.rules.taken
    for at in one.rules.of("quantity")[:1]:
        if is_number(sheet.headers[at]):
            table.faults.append("its first row holds data; put a row of headers above it")

    _ask_about_lost_columns(one)
    unknown = _unaccounted(one)
    if one.rules.ignores_the_rest:
        table.displaced.update(unknown)
        unknown = []
    table.personal |= {at for at in unknown if any("@" in str(cell) for cell in sheet.sample(at))}
    if other := _mistaken_for(one):
        text = f"This looks like a table of {other}, but it was given as the {table.name}."
        table.faults.append(f"{text} If it is the right file, name the columns of its fields.")
        return
    _ask_about_needed_fields(one, unknown)
    table.reading.is_settled = not unknown
    if fails_closed:
        for at in unknown[:_MOST_ASKED]:
            _ask_about_column(one, at)
    elif unknown:
        labels = some_of(list(map(sheet.label, unknown)), 20)
        table.warn(f"every row is used, whatever it has in {labels}", is_notice=True)


def _unaccounted(one: Candidates) -> list[int]:
    rules, sheet = one.rules, one.sheet
    known = {*one.spared, *one.having("no_bearing", *one.spare_roles)} - one.doubted
    known |= {*rules.taken, *rules.deciding, *rules.ignore}
    known |= {at for columns in one.table.unread.values() for at in columns}

    def is_nothing(at: int) -> bool:
        values = sheet[at].values if one.has(at, *_HARMLESS_AT_ZERO) else ()
        is_zero = bool(values) and all(cell is None or as_number(cell, ".") == 0 for cell in values)
        return is_zero or not one.is_filled(at)

    others = (at for at in range(len(sheet.headers)) if at not in known)
    return [at for at in others if not is_nothing(at) and not one.table.is_asked(at)]


def _ask_about_column(one: Candidates, at: int) -> None:
    table, rules, name = one.table, one.rules, one.sheet.name_of(at)
    choices = [table.ignoring(at), table.keeping(at)]
    if rules.of("quantity") and one.sheet.is_numeric(at) and table.name != "items":
        if one.has(at, "packs"):
            choices.append(table.naming("Whole packs, beside the loose units", "packs", at))
        choices.append(table.naming("It is the quantity", "quantity", at))
        choices.append(table.naming("Subtract it", "less", *rules.of("less"), at))
    choices.append(table.choice("", is_example=True, columns={"FIELD": [name]}))
    if order := rules.of("order"):
        choices.append(table.naming("It is a part of the order's id", "order", *order, at))
    shown, values = table.counted(at, one.sheet[at])
    text = f"The column {name!r} is not known, and may change what is picked. It has {shown}."
    if name == HEADING:
        text = f"The rows stand under headings, which may change what is picked: {shown}."
    table.ask(UNKNOWN_COLUMN, at, text, choices, values)


def _ask_about_lost_columns(one: Candidates) -> None:
    """A field that has a new column with a known header is not lost."""
    table, rules = one.table, one.rules
    for header, field in rules.lost.items():
        if field and (field in MANNERS or field not in table.fields):
            continue
        is_single = field not in (None, "status") and field not in rules.partly_lost
        if is_single and any(at not in rules.known for at in rules.of(str(field))):
            continue
        what = f"from which its {field} was read" if field else "which decided which rows count"
        choices = [table.choice("Go on without it", ignore=[header])]
        if field:
            choices.append(table.choice("", is_example=True, columns={field: ["HEADER"]}))
        text = f"The column {header!r} is missing, {what.replace('_', ' ')}."
        table.ask("lost_column", None, text, choices)


def _ask_about_needed_fields(one: Candidates, unknown: list[int]) -> None:
    table, rules, sheet = one.table, one.rules, one.sheet
    for field in _needed(one):
        if rules.of(field) or field in rules.lost.values():
            continue
        is_number_field = field in ("quantity", "y", "pack_size")
        named = one.free("maybe_order") if field == "order" else one.free(field, "packs", "money")
        likely = dict.fromkeys([*unknown, *named] if is_number_field else [*named, *unknown])
        choices = [
            table.naming(sheet.label(at), field, at)
            for at in likely
            if at in unknown or is_number_field or one.has(at, field, "maybe_order")
            if sheet.is_numeric(at) or not is_number_field
        ]
        choices = choices or [table.choice("", is_example=True, columns={field: ["HEADER"]})]
        headers = some_of(sheet.headers, 30)
        text = f"pickline found no {field} among the columns {headers}. Which is it?"
        table.ask("missing_field", None, text, choices)


def _needed(one: Candidates) -> list[str]:
    table, rules = one.table, one.rules
    needed = [field for field in TABLES[table.name].needed if field in table.fields]
    if table.purpose.kind == "line":
        # Bare scans have no pallet, and JSON Lines may hold no bin at all.
        is_bare = rules.of("bin") and len(rules.taken) == len(list(filter(None, rules.headers)))
        return [] if is_bare or one.sheet.noun == "line" else needed
    if rules.of("packs") and rules.of("packs") != rules.of("quantity"):
        needed.append("pack_size")
    if rules.of("part"):
        needed.append("quantity")
    if table.name == "locations" and not rules.of("x"):
        needed.append("aisle")
    elif "aisle" in table.fields and table.name != "locations":
        floor = table.purpose.site_floor
        has_codes = floor and floor.layout.locations
        if rules.of("aisle") and not (has_codes and rules.of("location")):
            needed += ["y"] if "y" in table.fields else []
        elif not has_codes and rules.of("location"):
            table.faults.append(
                f"the locations in {one.sheet.label(rules.of('location')[0])!r} need a site that "
                "says where they are; `pickline site draft` writes one"
            )
        else:
            needed.append("location" if has_codes else "aisle")
    return needed


def _mistaken_for(one: Candidates) -> str | None:
    """Name the other table, if stock was given as orders, or orders as stock."""
    other = {"orders": "stock", "stock": "orders"}.get(one.table.name)
    if other is None or one.rules.of("order", "location", "aisle"):
        return None
    roles = roles_of(one.sheet.headers, other)
    fits = all(not roles.keys().isdisjoint(group.split()) for group in TABLES[other].header)
    return other if fits else None
