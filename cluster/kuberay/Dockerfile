# The image of rayjob.yaml. It has never been built. From the top of the checkout:
#   pip wheel --no-deps --wheel-dir dist .
#   docker build --file cluster/kuberay/Dockerfile --tag YOUR_IMAGE dist
FROM python:3.12-slim-bookworm

# KubeRay's health probes call wget.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 ray

# One wheel only: pip refuses two versions of a package.
COPY apdray-*.whl /tmp/wheel/
RUN pip install --no-cache-dir /tmp/wheel/apdray-*.whl "ray[default]==2.61.0"

USER 1000
WORKDIR /home/ray
