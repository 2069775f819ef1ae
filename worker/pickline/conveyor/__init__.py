"""Live lines: events in on a Redis stream, decisions out on another and into the database."""
