#!/usr/bin/python3
"""A Pulsegraph plugin in one file: the rule gcv, the shrink function scad and the node envelope.

It needs Debian's python3-grpcio, python3-protobuf and python3-numpy. To write your own, copy the
file and change everything above `serve`. The messages are those of plugins/proto.
"""

import base64
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc  # type: ignore[import]
import numpy as np
from google.protobuf import descriptor_pb2, message_factory  # type: ignore[import]
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Reply = dict[str, Any]  # the fields of a message

SPECS = [
    {
        "kind": "rule",
        "name": "gcv",
        "help": "Generalised cross-validation (Jansen, Malfait and Bultheel). "
        "It chooses each band's soft threshold without knowing the noise level.",
    },
    {
        "kind": "shrink",
        "name": "scad",
        "help": "Smoothly clipped absolute deviation (Fan and Li): soft up to 2T, and no bias beyond knee·T.",
        "params": [{
            "name": "knee", "type": "number", "default": {"number": 3.7}, "min": 2.001, "max": 100,
            "help": "coefficients above this many thresholds are kept whole",
        }],
    },
    {
        "kind": "node",
        "name": "envelope",
        "help": "The largest magnitude in the recent past.",
        "inputs": [{"name": "signal", "type": "signal", "help": "any signal"}],
        "output": "signal",
        "params": [{
            "name": "hold", "type": "number", "unit": "s", "default": {"number": 0.2}, "min": 0, "max": 10,
            "help": "how far back it looks",
        }],
    },
]


def unpack(packed: bytes) -> Floats:
    return np.frombuffer(packed, "<f8")


def pack(x: Floats) -> bytes:
    return x.astype("<f8").tobytes()


def gcv(c: Floats) -> float:
    """Return the threshold that minimises ‖c − soft(c)‖² / zeros², where zeros counts what it removes."""
    sizes = np.sort(np.abs(c))
    if len(sizes) == 0 or sizes[-1] == 0:
        return 0.0
    squares, zeros = (sizes / sizes[-1]) ** 2, np.arange(1, len(sizes) + 1)
    score = (np.cumsum(squares) + (len(sizes) - zeros) * squares) / zeros**2
    half = len(sizes) // 2  # the score is erratic while it rests on few zeros
    return float(sizes[half + np.argmin(score[half:])])


def rule(request: Any) -> Reply:
    return {"thresholds": [gcv(unpack(band.values)) for band in request.window.details]}


def shrink(request: Any) -> Reply:
    c, t, knee = unpack(request.values), request.threshold, request.use.args["knee"].number
    size = np.abs(c)
    soft, steep = np.maximum(size - t, 0), ((knee - 1) * size - knee * t) / (knee - 2)
    return {"values": pack(np.sign(c) * np.minimum(np.maximum(soft, steep), size))}


def bind(binding: Any) -> Reply:
    return {"delay": 0}


def process(request: Any) -> Reply:
    """Run envelope on one frame. Its state is the magnitudes of the last samples."""
    x = unpack(request.inputs[0].samples)
    if len(x) == 0:
        return {"state": request.state}
    binding = request.binding
    back = round(binding.use.args["hold"].number * binding.inputs[0].rate)
    sizes = np.concatenate([unpack(request.state) if request.state else np.zeros(back), np.abs(np.nan_to_num(x))])
    peaks = np.lib.stride_tricks.sliding_window_view(sizes, back + 1).max(axis=1)
    return {"state": pack(sizes[len(x):]), "output": {"samples": pack(np.where(np.isnan(x), np.nan, peaks))}}


def serve(specs: list[Any], **calls: Callable[[Any], Reply]) -> None:
    """Answer the host's calls until it ends. An exception fails one call, and the user sees its text."""
    if "PULSEGRAPH_PLUGIN" not in os.environ:
        sys.exit(f"this is a plugin, which pulsegraph starts; try: pulsegraph plugin check {sys.argv[0]}")
    schema = descriptor_pb2.FileDescriptorProto.FromString(base64.b64decode(os.environ["PULSEGRAPH_PLUGIN_SCHEMA"]))
    messages = message_factory.GetMessages([schema])
    calls["Describe"] = lambda _: {"specs": specs}

    def handler(method: Any) -> Any:
        request, reply = messages[method.input_type[1:]], messages[method.output_type[1:]]
        return grpc.unary_unary_rpc_method_handler(
            lambda message, _: reply(**calls[method.name](message)), request.FromString, reply.SerializeToString)

    handlers = {method.name: handler(method) for method in schema.service[0].method if method.name in calls}
    server = grpc.server(
        ThreadPoolExecutor(),
        [grpc.method_handlers_generic_handler("pulsegraph.plugin.v1.Plugin", handlers)],
        options=[("grpc.max_receive_message_length", -1)],
    )
    socket = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], "plugin")
    server.add_insecure_port(f"unix:{socket}")
    server.start()
    print(f"1|1|unix|{socket}|grpc", flush=True)
    sys.stdout = sys.stderr  # which is not buffered, so that what is printed reaches the log at once
    sys.stdin.read()  # returns when the host has ended, even by kill -9
    os._exit(0)


if __name__ == "__main__":
    serve(SPECS, Rule=rule, Shrink=shrink, Bind=bind, Process=process)
