"""Hands a job to the fork server, if Snakemake has one. Every job starts here, so it imports next to nothing."""

import marshal
import os
import signal
import socket
import sys

ADDRESS_VARIABLE = "ADAPTIVE_MISC_FORK_SERVER"


def submit(arguments: list[str]) -> int | None:
    """Run the job in a fork, with this process's streams and environment. Its exit code, or None if none began."""
    if not (address := os.environ.pop(ADDRESS_VARIABLE, None)):
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(address)
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(marshal.dumps((arguments, dict(os.environ))))
            if not connection.recv(1):
                return None
        except OSError:
            return None
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the fork itself, which is in our process group
        signal.signal(signal.SIGTERM, lambda *_: connection.shutdown(socket.SHUT_WR))
        if code := connection.recv(1):
            return code[0]
    print("\nError: the job crashed or was killed, perhaps for want of memory\n", file=sys.stderr)
    return 1
