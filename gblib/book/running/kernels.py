"""Kernels that run in this very Python environment, and that can be stopped for good."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager


class OwnKernels(KernelSpecManager):
    """Offers only this environment's kernel: a user's own "python3" would otherwise win."""

    def _kernel_dirs_default(self) -> list[str]:
        return []


class Kernel:
    """One notebook's kernel. `stop` may be called from any thread, even before it has started."""

    def __init__(self) -> None:
        self.stopped = ""
        self._process: psutil.Process | None = None
        self._lock = threading.Lock()

    def manager(self, cwd: Path, env: dict[str, str], sockets: Path) -> type[AsyncKernelManager]:
        """Return the class through which papermill starts this kernel."""
        kernel = self

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # Local sockets need no port. Their paths may be about 100 bytes long at most.
                if os.name == "posix" and len(bytes(sockets)) < 90:
                    options |= {"transport": "ipc", "ip": str(sockets)}
                super().__init__(
                    kernel_spec_manager=OwnKernels(), connection_file=f"{sockets}.json", **options
                )

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                arguments = ["--ext=gblib.book.running.watch", "--HistoryManager.enabled=False"]
                with Path(f"{sockets}.log").open("wb") as log:
                    await super().start_kernel(
                        cwd=str(cwd), env=env, extra_arguments=arguments, stdout=log, stderr=log
                    )
                with kernel._lock:
                    kernel._process = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]
                if kernel.stopped:
                    kernel.stop(kernel.stopped)

            async def shutdown_kernel(self, *_: Any, **__: Any) -> None:  # type: ignore[override]
                kernel.kill()
                await super().shutdown_kernel(now=True)

        return Manager

    def stop(self, reason: str) -> None:
        self.stopped = self.stopped or reason
        self.kill()

    def kill(self) -> None:
        """Kill the kernel and every process that it started."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return
        family = [process]
        with contextlib.suppress(psutil.Error):
            family += process.children(recursive=True)
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        if os.name == "posix":  # Also the orphans of a kernel that has already died.
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
