"""A database's URL, and keeping its password out of everything that is printed or saved.

The commands swap a password for stars before anything else sees it. The whole URL waits in the environment, which a
launcher's processes inherit.
"""

import hashlib
import os
import re
from urllib.parse import unquote

_STARS = "***"
_URL = r"[A-Za-z][\w+]+://"
_PASSWORDS = rf"({_URL}[^:/]*:)(.*)(?=@)", r"(?i)([?&;](?:ssl)?(?:password|passwd|pwd)=)([^&;]*)"


def is_url(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(_URL, text))


def masked(url: str) -> str:
    for pattern in reversed(_PASSWORDS):
        url = re.sub(pattern, rf"\1{_STARS}", url)
    return url


def hidden(url: str) -> str:
    """The URL with no password, from which `revealed` gets the whole one again."""
    if masked(url) != url:
        os.environ[_variable(masked(url))] = url
    return masked(url)


def revealed(url: str) -> str:
    return os.environ.get(_variable(url), url)


def scrubbed(message: str, url: str) -> str:
    """A driver may quote a part of a password that has an @ in it, which it takes for the host."""
    passwords = [found[2] for pattern in _PASSWORDS for found in re.finditer(pattern, url)]
    for piece in {piece for password in passwords for piece in (*password.split("@"), unquote(password)) if piece}:
        message = message.replace(piece, _STARS)
    return message


def _variable(url: str) -> str:
    return f"ZOO_URL_{hashlib.sha256(url.encode()).hexdigest()[:16].upper()}"
