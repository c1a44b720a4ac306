#!/usr/bin/env bash
# Builds the image with podman, from Debian's and Python's package mirrors alone: no image registry is needed.
# `build.sh base` stops after the base image. BASE names another one.
set -euo pipefail
cd "$(dirname "$0")/../.."

if [[ -z ${BASE:-} ]] && ! podman image exists localhost/base; then
  archive=$(mktemp --suffix=.tar)
  trap 'rm -f "$archive"' EXIT
  mmdebstrap --quiet --variant=minbase --include=python3,python3-venv,ca-certificates bookworm "$archive"
  podman import --quiet "$archive" localhost/base
fi
[[ ${1:-} == base ]] && exit

# The host's certificates let pip trust the same mirror. Only Docker's format keeps the health check.
podman --runtime runc build --format docker --network host --volume /etc/ssl/certs:/etc/ssl/certs:ro \
  --ulimit nofile=1024:1024 --ulimit nproc=1024:1024 \
  --build-arg BASE="${BASE:-localhost/base}" --file docker/Dockerfile --tag "${IMAGE:-transformer-ied}" .
