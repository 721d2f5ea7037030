# Build from the repository's root: docker build -f docker/Dockerfile -t shiftwatch:0.1.0 .
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY docker docker
COPY detectors detectors
COPY app app
RUN sh docker/install.sh /opt/shiftwatch

FROM ${BASE}
COPY --from=build /opt/shiftwatch /opt/shiftwatch
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin shiftwatch \
    && install -d -o 10001 -g 10001 /var/lib/shiftwatch
ENV PATH=/opt/shiftwatch/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SHIFTWATCH_STATE_DIR=/var/lib/shiftwatch/state \
    SHIFTWATCH_WEB_HOST=0.0.0.0 \
    SHIFTWATCH_WEB_PORT=8642 \
    SHIFTWATCH_LOG_FORMAT=json
USER 10001:10001
WORKDIR /var/lib/shiftwatch
VOLUME ["/var/lib/shiftwatch", "/tmp"]
EXPOSE 8642
HEALTHCHECK --interval=30s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/healthz' % os.environ['SHIFTWATCH_WEB_PORT'])"]
ENTRYPOINT ["with-kernels", "shiftwatch"]
CMD ["run"]
