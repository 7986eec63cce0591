"""Names of files, and names within them."""

import re
import unicodedata
from os import PathLike

FileName = str | PathLike[str]


def name_key(name: str) -> str:
    """What two spellings of one name share, whatever their case, spaces or underscores."""
    plain = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return re.sub(r"[\s_-]+", " ", plain.casefold()).strip(" \"':#")


def listed(names: list[str], most: int = 12) -> str:
    shown = ", ".join(f'"{name:.50}"' for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
