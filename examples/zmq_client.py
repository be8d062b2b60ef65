#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends each argument through zmq_transmitter.grc, and prints what zmq_receiver.grc delivers."""

import argparse
import os
import sys

import pmt
import zmq

PROBE = b"\0"  # which no argument can hold
PROBE_MS = 250

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("messages", nargs="+")
parser.add_argument("--send", default="tcp://127.0.0.1:5557")
parser.add_argument("--receive", default="tcp://127.0.0.1:5558")
parser.add_argument("--timeout", type=float, default=10, help="seconds")
args = parser.parse_args()
timeout_ms = round(1000 * args.timeout)

context = zmq.Context()
context.setsockopt(zmq.LINGER, 0)
sender, receiver = context.socket(zmq.PUSH), context.socket(zmq.SUB)
sender.connect(args.send)

receiver.subscribe(b"")
connected = receiver.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED)
receiver.connect(args.receive)
if not connected.poll(timeout_ms):
    sys.exit(f"nothing answers at {args.receive}: start zmq_receiver.grc")


def send(payload: bytes) -> None:
    # GNU Radio's message blocks carry one serialised PMT a frame. A PDU is (metadata, bytes).
    vector = pmt.init_u8vector(len(payload), list(payload))
    sender.send(pmt.serialize_str(pmt.cons(pmt.PMT_NIL, vector)))


# A publisher drops what it has until the subscription reaches it, and does not say when that is.
# So probes go first, until one comes back.
for _ in range(timeout_ms // PROBE_MS + 1):
    send(PROBE)
    if receiver.poll(PROBE_MS):
        break
else:
    sys.exit("nothing arrives: is zmq_transmitter.grc running?")

for message in args.messages:
    send(os.fsencode(message))
    text = PROBE
    while text == PROBE:
        if not receiver.poll(timeout_ms):
            sys.exit(f"{message!r} did not arrive")
        pdu = pmt.deserialize_str(receiver.recv())
        info, text = pmt.to_python(pmt.car(pdu)), bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
    print(f"{text!r}  SNR {info['snr_db']:.1f} dB  {'aligned' if info['aligned'] else 'unaligned'}")
