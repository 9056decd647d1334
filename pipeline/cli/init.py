"""`replenish init`: writes a first replenish.toml, or finishes one, and says what it decided."""

from __future__ import annotations

import codecs
import shutil
import tomllib
from datetime import date
from pathlib import Path

from pipeline.cli.next_steps import command
from pipeline.cli.output import is_conversation, printable, report, say
from pipeline.errors import InputError
from pipeline.ingest.init import editing
from pipeline.ingest.init.decide import decide
from pipeline.ingest.init.draft import Draft, Question
from pipeline.ingest.init.writing import as_toml, value
from pipeline.schema.settings import FILE_NAME, load_settings, read_toml
from pipeline.storage.files import replacing

MOST_COLUMNS_SHOWN = 40


def init_project(project: Path, arguments: list[str]) -> None:
    target = project / FILE_NAME
    if project.exists() and not project.is_dir():
        raise InputError(f"--project is {project}, which is a file. Give a folder.")
    before = target.read_bytes() if target.exists() else None
    if before is None and not arguments:
        raise InputError(f"There is no {target} to finish. Give your exports, as in `replenish init exports/`.")
    say("Reading your files.")
    draft, text = _drafted(project.resolve(), arguments, None if before is None else _text_of(target))
    if is_conversation():
        draft, text = _converse(project.resolve(), arguments, draft, text)
    done = _save(target, text, before)
    run = command(project, "run", *["--as-of", str(draft.as_of)] * (draft.as_of is not None))
    sources = {
        name: {"recognised": each.label, "files": each.files, "rows": draft.rows.get(name), "notes": each.notes}
        | {"unused_columns": draft.unused_columns.get(name, []), "left_out": draft.left_out.get(name, [])}
        | {key: given for key, given in each.settings.items() if each.path}  # a database's address may be secret
        for name, each in draft.sources.items()
    }
    following = command(project, "init") if draft.is_unfinished else run
    facts = {"settings": target, "period": draft.period, "as_of": draft.as_of, "sources": sources, "next": following}
    questions = [{"setting": each.setting, "text": each.text} for each in draft.questions]
    facts |= {"suggested_exclude": draft.suggested_exclude, "questions": questions}
    then = "Settle those in it, and then:" if draft.questions else "Next:"
    report("\n".join([*_describe(draft), "", f"{done} {then}", f"  {following}"]), facts)


def _drafted(project: Path, arguments: list[str], text: str | None) -> tuple[Draft, str]:
    draft = decide(project, arguments, date.today(), None if text is None else editing.earlier_of(text))
    return draft, as_toml(draft) if text is None else editing.updated(text, draft)


def _converse(project: Path, arguments: list[str], draft: Draft, text: str) -> tuple[Draft, str]:
    """Asks each question once. An answer about a source may raise others, so the files are then read again."""
    seen: set[Question] = set()
    guesses: list[Question] = []  # a later reading takes these for the user's own settings, and does not ask again
    print("\n".join(map(printable, _describe_sources(draft))))
    while question := next((each for each in draft.questions if each not in seen and _can_answer(each, draft)), None):
        seen.add(question)
        try:
            changed = _ask(question, text)
        except EOFError:
            break
        if changed is None:
            continue
        text = changed
        draft.questions.remove(question)
        if question.setting.startswith("sources"):
            guesses += [each for reading in draft.sources.values() for each in reading.doubts]
            still_open = [each for each in draft.questions if each in guesses or each.setting == "week_starts"]
            draft, text = _drafted(project, arguments, text)
            draft.questions += [each for each in still_open if each not in draft.questions]
    print()
    return draft, editing.updated(text, draft)


def _can_answer(question: Question, draft: Draft) -> bool:
    section, *keys = question.setting.split(".")
    return section != "sources" or bool(keys and keys[0] in draft.sources)


def _ask(question: Question, text: str) -> str | None:
    """The settings with the answer, or None if the question is left."""
    print(f"\n{printable(question.text)}")
    for number, choice in enumerate(question.choices[:MOST_COLUMNS_SHOWN], 1):
        print(f"  {number}. {value(choice)}")
    while answer := input(f"{question.key or question.setting} (Enter leaves it as it is): ").strip():
        try:
            return editing.answered(text, question, answer)
        except InputError as error:
            print(printable(str(error)))
    return None


def _text_of(target: Path) -> str:
    try:
        is_begun = "sales" in read_toml(target).get("sources", {})
    except (UnicodeDecodeError, tomllib.TOMLDecodeError, TypeError):
        is_begun = True
    if is_begun:
        load_settings(target.parent)  # for its message, if they cannot be read
    return target.read_text(encoding=_encoding_of(target.read_bytes()))


def _encoding_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8"


def _save(target: Path, text: str, before: bytes | None) -> str:
    """In the encoding and with the line ends that the file had. Says what was done."""
    if (target.read_bytes() if target.exists() else None) != before:
        raise InputError(f"{target} changed while init was running, and was left alone. Run init again.")
    encoding = _encoding_of(before or b"")
    if before is not None:
        editing.checked(text)
        text = text.replace("\n", "\r\n") if "\r\n" in before.decode(encoding) else text
        if text == before.decode(encoding):
            return f"{target} needs no change."
    with replacing(target.resolve()) as scratch:
        scratch.touch()
        if before is not None:
            shutil.copymode(target, scratch)
        scratch.write_bytes(text.encode(encoding))
    return f"Wrote {target}." if before is None else f"Added to {target}."


def _describe_sources(draft: Draft) -> list[str]:
    lines = []
    for name, reading in draft.sources.items():
        if not reading.path:
            lines.append(f"{name}: a database, which init does not read")
            continue
        files = f"{len(reading.files):,} file{'s' * (len(reading.files) > 1)}"
        rows = f"{draft.rows[name]:,} rows" if name in draft.rows else "not readable yet"
        columns = ", ".join(f"{ours} = {theirs}" for ours, theirs in reading.columns.items() if theirs)
        options = "; ".join(f"{key} = {value(given)}" for key, given in reading.options.items())
        unused = draft.unused_columns.get(name, [])
        more = f" and {len(unused) - MOST_COLUMNS_SHOWN:,} more" * (len(unused) > MOST_COLUMNS_SHOWN)
        not_used = f"Columns not used: {', '.join(unused[:MOST_COLUMNS_SHOWN])}{more}" * bool(unused)
        lines += [f"{name}: {reading.path} ({files}, {rows}; {reading.label})"]
        lines += [
            f"  {line}" for line in (columns, options, *reading.notes, not_used, *draft.left_out.get(name, ())) if line
        ]
    return lines


def _describe(draft: Draft) -> list[str]:
    lines = _describe_sources(draft)
    if "stock" not in draft.sources:
        lines.append("stock: none. You will get reorder points, but an order list needs today's stock too.")
    if draft.as_of:
        lines.append(f"period: {draft.period}. {draft.period_reason}")
    if draft.suggested_exclude:
        lines.append(f"Perhaps not products; see demand.exclude: {', '.join(draft.suggested_exclude)}")
    if draft.questions:
        lines += ["", "To settle:", *(f"  {each.setting}: {each.text}" for each in draft.questions)]
    return lines
