"""The long-running processes: a Celery worker for each queue, a steward, and their supervisor."""
