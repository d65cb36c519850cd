"""Runs each job in a fork of this warm process, where it can really be killed or run out of disk."""

import os
import pickle
import resource
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from appliance.errors import KioskError

# The calls before which a kill is worth most: those that touch the database, the disk or the link.
STEPS = frozenset({"execute", "fsync", "replace", "rename", "unlink", "write", "sendall", "recv_into", "close"})


@dataclass(frozen=True)
class Harm:
    kill_at_step: int | None = None
    kill_after_seconds: float | None = None  # lands inside SQLite's or the kernel's own work
    file_limit: int | None = None  # no write beyond this many bytes of any file succeeds


@dataclass(frozen=True)
class Ending:
    how: str  # "done", "refused" (with a sentence for the user), "killed" or "crashed"
    value: Any = None
    steps: int = 0
    seconds: float = 0.0


class Child:
    def __init__(self, job: Callable[[], Any], harm: Harm | None = None) -> None:
        self.pipe, writer = os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            _live(job, harm or Harm(), writer)
        os.close(writer)

    def wait(self) -> Ending:
        with open(self.pipe, "rb") as pipe:
            message = pipe.read()
        status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        if status == -signal.SIGKILL:
            return Ending("killed")
        ending: Ending = pickle.loads(message) if message else Ending("crashed", f"exit status {status}")
        return ending

    def kill(self) -> Ending:
        os.kill(self.pid, signal.SIGKILL)
        return self.wait()


def _die() -> None:
    os.kill(os.getpid(), signal.SIGKILL)


def _live(job: Callable[[], Any], harm: Harm, writer: int) -> NoReturn:
    steps, started = 0, time.monotonic()

    def watch(frame: Any, event: str, function: Any) -> None:
        nonlocal steps
        if (function.__name__ if event == "c_call" else event == "call" and frame.f_code.co_name) in STEPS:
            steps += 1
            if steps == harm.kill_at_step:
                _die()

    try:
        if harm.file_limit is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (harm.file_limit, harm.file_limit))
        if harm.kill_after_seconds is not None:
            threading.Timer(harm.kill_after_seconds, _die).start()
        if harm.kill_at_step is not None:
            sys.setprofile(watch)
        try:
            how, value = "done", job()
        except (KioskError, OSError) as error:
            how, value = "refused", str(error)
        except Exception:
            how, value = "crashed", traceback.format_exc()
        with open(writer, "wb") as pipe:
            pickle.dump(Ending(how, value, steps, time.monotonic() - started), pipe)
    finally:
        os._exit(0)
