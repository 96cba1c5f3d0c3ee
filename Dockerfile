FROM python:3.11.14-slim-bookworm AS base

FROM base AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/twin \
    && /opt/twin/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM base
RUN useradd --uid 10001 --create-home twin \
    && install --directory --owner twin --group twin /cache /data
COPY --from=build /opt/twin /opt/twin
# Compiled kernels and fluid tables go to /cache. Kernels suit one processor, so they are made on the first start.
ENV PATH=/opt/twin/bin:$PATH \
    XDG_CACHE_HOME=/cache \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
ENTRYPOINT ["twin"]
CMD ["--help"]
