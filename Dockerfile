# Any image with glibc 2.33 or later, and Python 3.11 or later with its venv module, will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS base
# NumPy, glibc and OpenBLAS would each choose their code by the CPU, and the last bits of values with it.
ENV NPY_DISABLE_CPU_FEATURES="X86_V3 X86_V4 AVX512_ICL AVX512_SPR" \
    GLIBC_TUNABLES="glibc.cpu.hwcaps=-FMA,-FMA4" \
    OPENBLAS_CORETYPE="Nehalem" \
    OPENBLAS_NUM_THREADS="1"
ENV PATH="/opt/rngcore/bin:${PATH}" \
    RNGCORE_KERNEL_DIR="/opt/rngcore/kernels"

FROM base AS build
# EXTRAS=dask makes an image that can also be a Dask scheduler or worker.
ARG EXTRAS=""
WORKDIR /source
COPY . .
RUN python3 -m venv /opt/rngcore \
    && /opt/rngcore/bin/pip install --no-cache-dir --only-binary :all: \
        --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}"
RUN python deploy/compile_kernels.py && rngcore compile && chmod -R a+rX /opt/rngcore

FROM base
COPY --from=build /opt/rngcore /opt/rngcore
# Matplotlib's list of fonts and the workers' metrics need a folder. /dev/shm stays writable where the root is not.
ENV TMPDIR="/dev/shm" \
    MPLCONFIGDIR="/dev/shm/matplotlib" \
    RNGCORE_HOST="0.0.0.0"
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["rngcore"]
CMD ["serve"]
