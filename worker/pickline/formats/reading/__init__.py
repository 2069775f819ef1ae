"""A warehouse's own exports as requests: which column is which, and which rows count."""
