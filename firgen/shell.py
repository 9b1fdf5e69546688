"""Command lines as the user's own shell reads and writes them."""

import re
import shlex
import sys


def split_command(text: str) -> list[str]:
    """Its words. On Windows a backslash is part of a path. Raises ValueError on an open quote."""
    if sys.platform != "win32":
        return shlex.split(text)
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape, words.quotes = True, "", "", '"'
    return list(words)


def quoted(word: str) -> str:
    """A word as one would type it. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:/\\+-]+", word) else f'"{word}"'
