"""The largest input that pickline accepts. docs/operations.md lists these for users."""

REQUEST_BYTES = 512 * 2**20
ID_LENGTH = 200
TEXT_LENGTH = 2_000
LINE_NAME_LENGTH = 64
ENTRIES = 5_000_000
"""Picks, orders, order lines, stock lines or bins in one list."""
NESTING = 20
"""Levels of kits within kits, and of lists and objects within a note's facts."""
AISLES = 1_000_000
CROSS_AISLES = 1_000
COORDINATE = 1e9
QUANTITY = 10**9
CARTS = 100_000
PLACES = 10_000
STORAGE_CAPACITY = 1_000_000
SECONDS = 86_400
THREADS = 64
EVENT_BYTES = 4_096
SHEET_ROWS = 1_048_576
"""As in Excel."""
SHEET_CELLS = 30_000_000
ENTRIES_A_SECOND = 100_000
"""What a slow machine reads, answers and checks. No search can be quicker than that."""
WALKWAYS = 20_000
JUNCTIONS = 10_000
WALKWAY_STOPS = 10_000
"""Different spots on one tour, on a floor of walkways."""
PICKERS = 10_000
ENTRIES_A_CART = 10
"""What a cart's tour and record cost, counted in entries."""
MOVES = 10**15
BREAKS = 1_000
BARCODES = 100
"""Of one item."""
ZONES = 1_000
WALLS = 1_000
BINS = 1_000_000
LABEL_LENGTH = 100
EXPECTED_BINS = 200_000
"""On one line. A plan that would pass it is refused, and single events push out the oldest."""
TRIMMED_FROM = 50_000
"""Rows of stock in a plan, from which those that nobody has ordered are dropped unchecked."""
ENTRIES_IN_ZONES = 3
"""What an entry counts for in a plan that has zones or a wall, and so two searches."""
