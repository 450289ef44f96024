# From the project's root:
#
#   docker build -f deploy/Dockerfile -t gazecast:0.1.0 .
#   docker run --init -p 8765:8765 -p 50000-50049:50000-50049/udp \
#     -v /srv/video.mp4:/media/video.mp4:ro gazecast:0.1.0
#
# It prints a link with the container's name in it. Put localhost, or this machine's name, there.
# The image holds x264, which is under the GPL.

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/gazecast \
    && /opt/gazecast/bin/pip install --no-cache-dir --prefer-binary -c constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/gazecast /opt/gazecast
COPY deploy/gazecast.toml /etc/gazecast/
ENV PATH=/opt/gazecast/bin:$PATH GAZECAST_CONFIG=/etc/gazecast/gazecast.toml NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
EXPOSE 8765 50000-50049/udp
# The check must not go through a proxy, which Docker names in the environment if it has one.
HEALTHCHECK --start-period=60s CMD ["env", "no_proxy=*", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8765/healthz', timeout=3)"]
ENTRYPOINT ["gazecast"]
CMD ["serve", "/media/video.mp4"]
