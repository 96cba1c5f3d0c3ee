"""Finding a column by the name that a plant file gives it."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

from adapters.errors import InputError

_NAMES_LISTED = 80
_MOST_WORDS = 32
_PICK = re.compile(r"(.*?)\s*#(\d+)")


def name_key(name: str) -> str:
    """The same text for names that differ only in case, spaces, underscores, brackets and such."""
    text = unicodedata.normalize("NFKC", name.replace("º", "°")).casefold()
    return " ".join(re.sub(r"[_()\[\]°/\u200b\ufeff]|(?<=\w)-(?=\w)", " ", text).split())


def _plain(key: str) -> str:
    return re.sub(r"[^ -~]", "", key)


class Columns:
    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._path = path
        self._names = names
        self._keys = [name_key(name) for name in names]
        self._by_key: defaultdict[str, list[int]] = defaultdict(list)
        for index, key in enumerate(self._keys):
            self._by_key[key].append(index)

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def find(self, name: str) -> int | None:
        """The column's index. `NAME#2` picks the second column called NAME."""
        matches = self._matches(name)
        if len(matches) > 1:
            places = " and ".join(str(index + 1) for index in matches)
            raise InputError(
                f"{self._path}: columns {places} are all called {name!r}. "
                f'Rename all but one, or pick one in the plant file as "{name}#1" or "{name}#2".'
            )
        return matches[0] if matches else None

    def absent(self, purpose: str, offered: Sequence[str], fix: str) -> InputError:
        """The error for a column that is needed and not there."""
        listed = ", ".join(self._names[:_NAMES_LISTED]) + (", ..." if len(self._names) > _NAMES_LISTED else "")
        sought = f" (looked for {', '.join(map(repr, offered))})" if offered else ""
        nearest = self._nearest(offered)
        hint = f" The nearest name is {nearest!r}." if nearest else ""
        return InputError(f"{self._path}: no column for {purpose}{sought}.{hint} The columns are: {listed}. {fix}.")

    def lookalike(self, offered: Iterable[str]) -> int | None:
        """A column that is an offered name with a unit after it, or with other accented letters."""
        for name in offered:
            pattern = re.sub(r"[^\x00-\x7f]+", "[^ -~]*", re.escape(name_key(name)))
            for index in self._by_start.get(_plain(name_key(name)), ()):
                if re.fullmatch(pattern + r"( \D.*)?", self._keys[index]):
                    return index
        return None

    @cached_property
    def _by_start(self) -> dict[str, list[int]]:
        """The columns under the plain letters of their first word, their first two words, and so on."""
        found = defaultdict(list)
        for index, key in enumerate(self._keys):
            words = _plain(key).split(" ")
            for count in range(1, min(len(words), _MOST_WORDS) + 1):
                found[" ".join(words[:count])].append(index)
        return found

    def _matches(self, name: str) -> list[int]:
        key = name_key(name)
        matches = self._by_key.get(key, [])
        if not matches and (pick := _PICK.fullmatch(name.strip())) and int(pick[2]) > 0:
            return self._matches(pick[1])[int(pick[2]) - 1 :][:1]
        return [index for index in matches if self._names[index] == name.strip()] or matches

    def _nearest(self, offered: Sequence[str]) -> str | None:
        likeness = [
            (difflib.SequenceMatcher(None, name_key(name), key).ratio(), column)
            for name in offered
            for key, column in zip(self._keys, self._names, strict=True)
        ]
        ratio, nearest = max(likeness, default=(0.0, None), key=lambda pair: pair[0])
        return nearest if ratio >= 0.4 else None
