"""Our messages in the words of a reader who has never seen the config."""

import re
from pathlib import PurePath

from markupsafe import Markup, escape

from chargeplan.network.settings import NetworkSettings
from chargeplan.report.labels import in_a_sentence
from chargeplan.report.view import RunView

# What is to be typed. A backtick within a word is the user's apostrophe.
_TYPED = re.compile(r"(?<![\w`])`([^`\s][^`]*)`(?![\w`])")
_ADVICE = re.compile(r"(Raise|Lower|Set|Give|Add|Use|Check|Correct|Remove|Ask|Name|Try|Keep) ")
_OFFER = re.compile(r"`[^`]*: |A (larger|smaller) `|To [^,]*, (raise|lower|set|give) `")
_REMEDY = re.compile(r"(: |, so )(raise|lower|set|give) [^.]*`.*(?=\.$)")  # that ends a finding
_ASIDE = re.compile(r" \(`[^`]+`\)")  # the key of what was just said
_ECHO = re.compile(r"\b(\w+)” \1\b")  # as in “detour limit” limit
_SENTENCE = re.compile(r"(?<=[.?]) (?=[A-Z`\d])")


def prose(text: str) -> Markup:
    """A message, in which what stands in backticks is to be typed."""
    return Markup(_TYPED.sub(r"<code>\1</code>", str(escape(text))))


def for_the_reader(run: RunView, text: str) -> tuple[str, list[str]]:
    """The text without its advice and with labels for keys, and the sentences that this changed."""
    kept, changed = list[str](), list[str]()
    for sentence in _SENTENCE.split(text):
        keys = _TYPED.findall(sentence)
        # A plan may be an order too, so one that names no key is advice only after one that does.
        if (_ADVICE.match(sentence) and (keys or changed)) or _OFFER.match(sentence):
            changed.append(sentence)
            continue
        finding = _ASIDE.sub("", _REMEDY.sub("", sentence))
        plain = _TYPED.sub(lambda found: _label(run, found[1]), finding)
        plain = _ECHO.sub(r"\1”", plain)
        for file in sorted(run.files, key=len, reverse=True):
            plain = plain.replace(file, PurePath(file).name)
        kept.append(plain)
        changed += [sentence] * (plain != sentence)
    return " ".join(kept) or _TYPED.sub(r"\1", text) * (not _ADVICE.match(text)), changed


def _label(run: RunView, key: str) -> str:
    if key == "solver.max_seconds":
        return "time"
    label = key.replace("_", " ")
    if key in run.glossary.settings:
        label = run.glossary.setting(key).label
    elif field := NetworkSettings.model_fields.get(key):
        label = field.title or label
    return f"“{in_a_sentence(label)}”"
