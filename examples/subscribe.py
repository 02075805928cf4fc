"""Reads both subjects with nothing but NumPy: python3 subscribe.py [PORT]"""

import io
import json
import socket
import sys

import numpy as np

port = int(sys.argv[1]) if len(sys.argv) > 1 else 4222
server = socket.create_connection(("127.0.0.1", port))
server.sendall(b'CONNECT {"verbose":false,"headers":true}\r\nSUB jadce.*.* 1\r\n')
stream = server.makefile("rb")
while words := stream.readline().split():
    if words[0] == b"PING":
        server.sendall(b"PONG\r\n")
    elif words[0] in (b"MSG", b"HMSG"):
        head = int(words[-2]) if words[0] == b"HMSG" else 0
        message = stream.read(int(words[-1]) + 2)[:-2]
        if words[1].endswith(b".detections"):
            record = json.loads(message[head:])
            print("frame", record["frame"], record["status"], [d["id"] for d in record["devices"]])
        else:
            print("channels", np.load(io.BytesIO(message[head:])).shape)
