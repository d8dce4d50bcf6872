# Any Debian image with Python 3.11 or later, and its venv module, serves as the base.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
# The official images carry Python's headers; Debian's own Python has them in a package.
RUN headers=$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))') \
    && apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev $(test -f "$headers/Python.h" || echo python3-dev)
RUN python3 -m venv /opt/openbell
WORKDIR /source
COPY pyproject.toml setup.py README.md ./
COPY src src
# `--build-arg PIP_INDEX_URL`, with no value, takes it from your environment. None of these reaches the final image.
ARG PIP_INDEX_URL
ARG PIP_EXTRA_INDEX_URL
ARG PIP_TRUSTED_HOST
ARG PIP_CERT
# The install falls back to plain Python where it cannot compile, and an image must never be that slow build.
RUN /opt/openbell/bin/pip install --no-cache-dir --disable-pip-version-check ".[nats]" \
    && /opt/openbell/bin/openbell --version | grep -F '(compiled)'

FROM ${BASE}
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin openbell \
    && install -d -o openbell -g openbell /data
COPY --from=build /opt/openbell /opt/openbell
# A published port does not reach a container's loopback address.
ENV PATH=/opt/openbell/bin:$PATH \
    OPENBELL_ALLOW_UNAUTHENTICATED=1 \
    OPENBELL_DATA_DIR=/data \
    OPENBELL_FIX_LISTEN=0.0.0.0:9878 \
    OPENBELL_HTTP_LISTEN=0.0.0.0:8080
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 9878 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD no_proxy='*' python3 -c "import urllib.request as r; r.urlopen('http://127.0.0.1:${OPENBELL_HTTP_LISTEN##*:}/readyz')"
ENTRYPOINT ["openbell"]
CMD ["serve"]
