"""Ray's Jobs API, with its errors put in one line."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import NamedTuple

_ANSWER_SECONDS = 12


class Ending(NamedTuple):
    stopped: bool
    message: str


class JobsApi:
    def __init__(self, address: str) -> None:
        self._address = address
        for variable in "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS":  # Ray would prefer them to the argument.
            os.environ.pop(variable, None)
        os.environ.setdefault("RAY_AUTH_MODE", "token")  # Without it, Ray's client would not send one.
        try:
            import aiohttp  # noqa: F401
            import requests  # type: ignore[import-untyped,unused-ignore]  # noqa: F401
            from ray.job_submission import JobSubmissionClient
        except ImportError:
            raise RuntimeError("submit needs Ray's Jobs client: run 'pip install \"ray[default]\"'") from None
        for name in "ray", "ray.dashboard.modules.dashboard_sdk", "ray._private.runtime_env.packaging":
            logging.getLogger(name).setLevel(logging.ERROR)
        with self._plain_errors():
            self._expect_answer()
            self._client = JobSubmissionClient(address)

    def _expect_answer(self) -> None:
        """Ray's client would wait for ever on a host that is silent."""
        import requests

        requests.get(f"{self._address.rstrip('/')}/api/version", timeout=_ANSWER_SECONDS)

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            text = " ".join(str(error).split())
            if any(
                word in f"{type(error).__name__} {text}".lower() for word in ("authenticat", "unauthorized")
            ):
                raise PermissionError(
                    f"{self._address} needs the cluster's authentication token: "
                    "put it in RAY_AUTH_TOKEN, or in the file ~/.ray/auth_token"
                ) from None
            if isinstance(error, OSError):
                raise ConnectionError(f"cannot reach Ray's Jobs API at {self._address}") from None
            raise RuntimeError(f"{self._address}: {text[:300]}") from None

    def submit(self, entrypoint: str, folder: str) -> str:
        with self._plain_errors():
            return str(self._client.submit_job(entrypoint=entrypoint, runtime_env={"working_dir": folder}))

    def stop(self, name: str) -> None:
        with self._plain_errors():
            self._client.stop_job(name)

    def log(self, name: str) -> str:
        with self._plain_errors():
            return str(self._client.get_job_logs(name))

    def ending(self, name: str) -> Ending | None:
        """Return how a job ended, or None while it runs."""
        with self._plain_errors():
            info = self._client.get_job_info(name)
        return (
            Ending(info.status == "STOPPED", str(info.message)[-300:]) if info.status.is_terminal() else None
        )
