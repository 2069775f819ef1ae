"""All that imitates or overrides Celery.

`broker` configures it and sends messages. `queues`, `held` and `transport` take the place of
Kombu's way with Redis, and `overrides` changes how a worker treats a message. `canvas`,
`callbacks`, `replies` and `revocations` give senders what they expect of any Celery task.
`broadcasts` and `events` serve Celery's tools, in Kombu's `envelopes`.
"""
