FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml setup.py constraints.txt README.md ./
COPY schemas schemas
COPY core core
COPY service service
COPY cellfate cellfate
RUN python -m venv /opt/cellfate && /opt/cellfate/bin/pip install --no-cache-dir -c constraints.txt .
# Installed again with its kernels inside, where no volume hides them.
RUN CELLFATE_CACHE_DIR=/compiled /opt/cellfate/bin/cellfate compile \
    && WHEEL_CACHE_DIR=/compiled /opt/cellfate/bin/pip install --no-cache-dir --no-deps --force-reinstall .

FROM python:3.11-slim
# libSBML's wheel is linked to it.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --no-create-home cellfate && install -d -o cellfate /data /cache
COPY --from=build /opt/cellfate /opt/cellfate
ENV PATH=/opt/cellfate/bin:$PATH CELLFATE_DATA_DIR=/data CELLFATE_CACHE_DIR=/cache MPLCONFIGDIR=/cache/matplotlib
USER 10001
VOLUME ["/data", "/cache"]
EXPOSE 8000
# On another kind of processor than the one that built it, the first start compiles the kernels into /cache.
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m \
    CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/ready', timeout=4)"]
ENTRYPOINT ["cellfate"]
# Refuses to start without CELLFATE_API_KEYS.
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
