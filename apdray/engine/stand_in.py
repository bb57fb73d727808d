"""Stands in for a worker towards the raylet. The fork server at argv[1] makes the real one."""

import marshal
import os
import socket
import sys

if __name__ == "__main__":
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(sys.argv[1])
        line.sendall(marshal.dumps((sys.argv[2:], dict(os.environ))))
        line.recv(1)
