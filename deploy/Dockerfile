# Build from the repository's root: docker build -f deploy/Dockerfile -t pickline .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY deploy/constraints.txt deploy/
COPY worker worker
COPY models models
COPY migrations migrations
COPY examples examples
RUN python -m venv /opt/pickline \
    && /opt/pickline/bin/pip install --no-cache-dir -c deploy/constraints.txt .

FROM python:3.11-slim
RUN useradd --system --uid 10001 --create-home --home-dir /var/lib/pickline pickline
COPY --from=build /opt/pickline /opt/pickline
ENV PATH=/opt/pickline/bin:$PATH \
    PICKLINE_HOME=/var/lib/pickline \
    NUMBA_CACHE_DIR=/var/lib/pickline/compiled
USER 10001
WORKDIR /var/lib/pickline
# On another processor type than the builder's, a worker compiles again when it starts.
RUN python -c "import pickline.warmup; pickline.warmup.warm()"
HEALTHCHECK --interval=30s --timeout=20s --start-period=120s CMD ["pickline", "status", "--local"]
ENTRYPOINT ["pickline"]
CMD ["worker"]
