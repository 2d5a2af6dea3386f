# From the repository's root: docker build -f deploy/Dockerfile -t eeg-workload-monitor .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY models models
COPY calibration calibration
COPY monitor monitor
RUN python -m venv /opt/workload \
    && /opt/workload/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin workload \
    && install -d -o workload /data
COPY --from=build /opt/workload /opt/workload
# MNE and Matplotlib keep caches under HOME.
ENV PATH=/opt/workload/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
EXPOSE 8765
HEALTHCHECK --start-period=30s CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8765/healthz', timeout=3)"]
ENTRYPOINT ["workload"]
CMD ["--help"]
