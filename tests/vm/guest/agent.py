"""Run the commands that come on a serial port, and send back what they printed. Each message is a line of JSON."""

import json
import subprocess
import sys
import tempfile


def run(command, timeout_s):
    # Into files, since what a command leaves running would hold a pipe open.
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        limited = ["timeout", "--signal=KILL", str(timeout_s), "sh", "-c", command]
        done = subprocess.run(limited, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        return {"returncode": done.returncode, "stdout": text_of(stdout), "stderr": text_of(stderr)}


def text_of(file):
    file.seek(0)
    return file.read().decode(errors="replace")


def main():
    with open(sys.argv[1], "r+b", buffering=0) as port, open(port.fileno(), "w", closefd=False) as replies:
        for line in port:
            request = json.loads(line)
            reply = run(request["command"], request["timeout_s"])
            print(json.dumps(reply | {"serial": request["serial"]}), file=replies, flush=True)


main()
