"""A bare Celery app with Celery's defaults, to measure pickline's overhead against."""

import os

from celery import Celery


def make_app(url):
    app = Celery("noop", broker=url, backend=url, set_as_current=False)

    @app.task(name="noop", shared=False)
    def noop():
        return None

    return app


if __name__ == "__main__":
    print("ready for noop", flush=True)
    make_app(os.environ["NOOP_URL"]).worker_main(["worker", "-Q", "noop", "-c", "2"])
