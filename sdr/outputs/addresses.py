"""Where a server of ours listens."""

import re

from ...dsp import PhasemodeError


def parse_address(text: str) -> tuple[str, int]:
    """PORT or HOST:PORT. With no host it is loopback, and port 0 is any that is free."""
    match = re.fullmatch(r"(?:(?:tcp|http)://)?(?:([\w.*-]+):)?(\d{1,5})", text.strip())
    if not match or int(match[2]) > 65535:
        raise PhasemodeError(f"{text!r} is not an address. Write PORT or HOST:PORT, such as 5555.")
    return {None: "127.0.0.1", "localhost": "127.0.0.1", "*": "0.0.0.0"}.get(
        match[1], match[1]
    ), int(match[2])


def cannot_listen(host: str, port: int, error: Exception) -> PhasemodeError:
    return PhasemodeError(
        f"Cannot listen on {host}:{port}: {error}. Choose a free port on this machine."
    )
