"""Whether a program printed what a page shows, short of what differs between processors."""

import re

# Dates stay whole, since their hyphens are no signs.
TOKEN = re.compile(r"\d{4}-\d\d-\d\d|-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?|[^\s\d]")
MEASURED = re.compile(r"-?[\d,]+(?:\.(\d+))?(?:e([-+]\d+))?")
# One bit of difference sends a sampler down another path, so results differ by its error.
TOLERANCE = 0.05
# These figures tell how that path went.
OF_THE_SAMPLER = re.compile(r"(R-hat|ESS) [\d,.]*\d")


def agree(shown: str, printed: str) -> bool:
    """Words, dates and whole numbers of up to four digits must be the same, and others near."""
    ours, theirs = (
        [line for line in text.splitlines() if line.strip()] for text in (shown, printed)
    )
    return len(ours) == len(theirs) and all(map(_same_line, ours, theirs))


def _same_line(shown: str, printed: str) -> bool:
    ours, theirs = (TOKEN.findall(OF_THE_SAMPLER.sub(r"\1", line)) for line in (shown, printed))
    return len(ours) == len(theirs) and all(map(_same_token, ours, theirs))


def _same_token(shown: str, printed: str) -> bool:
    if shown == printed:
        return True
    numbers = [MEASURED.fullmatch(token) for token in (shown, printed) if token != ","]
    if len(numbers) < 2 or not all(numbers) or not re.search(r"[.,e]|\d{5}", f"{shown} {printed}"):
        return False
    last_digit = min(10.0 ** (int(one[2] or 0) - len(one[1] or "")) for one in numbers)
    ours, theirs = (float(token.replace(",", "")) for token in (shown, printed))
    return abs(ours - theirs) <= max(TOLERANCE * abs(ours), 2.5 * last_digit)
