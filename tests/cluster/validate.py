"""Passes the files on its input through Ray's validator, and prints what Ray makes of each.

It ends at once if Ray tries to import a cloud's SDK or to use the network.
"""

import json
import os
import sys

SDKS = ("boto", "googleapiclient", "google.auth", "google.oauth2", "google.cloud", "azure")
NETWORK = ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostby")


def guard(event, arguments):
    if event.startswith(NETWORK) or (event == "import" and arguments[0].startswith(SDKS)):
        print(f"not offline: {event} {arguments[0]}", file=sys.stderr, flush=True)
        os._exit(1)  # an exception could be swallowed


def validated(config):
    from ray.autoscaler._private.kuberay import autoscaling_config
    from ray.autoscaler._private.util import prepare_config, validate_config

    try:
        if config.get("kind") == "RayJob":
            cluster = {"metadata": {"name": "apdray", "namespace": "default"}}
            cluster["spec"] = config["spec"]["rayClusterSpec"]
            config = autoscaling_config._derive_autoscaling_config_from_ray_cr(cluster)
        validate_config(prepared := prepare_config(config))
    except Exception as error:
        return {"error": str(error)}
    return prepared


if __name__ == "__main__":
    sys.addaudithook(guard)
    print(json.dumps({name: validated(config) for name, config in json.load(sys.stdin).items()}))
