# From the top of the checkout: docker build -f docker/Dockerfile -t transformer-ied .
# BASE is any image with glibc, Python 3.11 and its venv module.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS dependencies
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ONLY_BINARY=:all:
# pip stays behind in /opt/build. The interpreter is a copy, so that no other program gets its capabilities.
RUN python3 -m venv /opt/build && python3 -m venv --without-pip --copies /opt/ied \
    && ln -sf python /opt/ied/bin/python3 && ln -sf python /opt/ied/bin/python3.11
COPY docker/requirements.txt /source/
RUN /opt/build/bin/pip --python /opt/ied/bin/python install --quiet --no-deps --no-compile -r /source/requirements.txt \
    && cd /opt/ied/lib/python3.11/site-packages \
    && find numba numpy llvmlite -type d -name tests -prune -exec rm -r {} + \
    && /opt/ied/bin/python -m compileall -q -j 0 -x 'plotly/(graph_objs|validators)/' .

FROM dependencies AS project
COPY . /source
# Without an index, the second step fails if requirements.txt lacks something that the wheel needs.
RUN /opt/build/bin/pip wheel --quiet --no-deps --wheel-dir /wheel /source \
    && /opt/build/bin/pip --python /opt/ied/bin/python install --quiet --no-warn-script-location \
        --no-index --root /project /wheel/*.whl \
    && cp /source/docker/healthcheck.py /source/examples/station.toml /project/opt/ied/ \
    && cd /project/opt/ied/lib/python3.11/site-packages \
    && cp /source/docker/capabilities.py . \
    && echo 'import capabilities; capabilities.make_effective()' > capabilities.pth

FROM ${BASE}
LABEL org.opencontainers.image.title="transformer-ied" org.opencontainers.image.licenses="GPL-3.0-or-later"
COPY --from=dependencies /opt/ied /opt/ied
COPY --from=project /project/opt/ied /opt/ied
# Kernels for a generic processor run on whichever machine the image is taken to.
ENV PATH=/opt/ied/bin:$PATH IED_CACHE_DIR=/opt/ied/kernels NUMBA_CPU_NAME=generic
# COPY may drop file capabilities, so they are set in this stage.
RUN ied compile && chmod -R a+rX /opt/ied/kernels \
    && ied new /opt/ied/station.toml -o /opt/ied/station.scd && chmod a+r /opt/ied/station.* /opt/ied/*.py \
    && python -m capabilities /opt/ied/bin/python \
    && echo 'ied:x:10001:10001::/tmp:/usr/sbin/nologin' >> /etc/passwd && echo 'ied:x:10001:' >> /etc/group \
    && install -d -o 10001 -g 10001 /state
ENV IED_FILE=/opt/ied/station.scd IED_INTERFACE=eth0 IED_MMS=0.0.0.0:102 IED_HTTP=0.0.0.0:8080 IED_STATE=/state
USER 10001:10001
VOLUME /state
WORKDIR /state
EXPOSE 102 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s CMD ["python", "-I", "-S", "/opt/ied/healthcheck.py"]
ENTRYPOINT ["ied"]
CMD ["run"]
