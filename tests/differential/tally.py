"""The figures of a run, as Markdown."""

from collections import Counter

from tests.differential.generator import FAMILIES, FIRST_VARIED, REGULATED

MOST_UNDETERMINED = 0.02
LEAST_COMPLETE = 0.97


def _share(count, total):
    return f"{count} ({count / total:.1%})" if total else "0"


def _table(header, rows):
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])


def _undetermined(trials):
    return sum(trial.verdict == "undetermined" for trial in trials), sum(bool(t.verdict) for t in trials)


def _failed(trials):
    return sum(any(finding.fails for finding in trial.findings) for trial in trials)


def passes(trials):
    """No false claim; few of the plain families undetermined, and most of the varied ones proved complete."""
    varied = [trial for trial in trials if trial.case.seed >= FIRST_VARIED]
    undetermined, decided = _undetermined([trial for trial in trials if trial.case.seed < FIRST_VARIED])
    is_decided = not undetermined or undetermined < MOST_UNDETERMINED * decided
    return (
        not _failed(trials) and is_decided and sum(t.complete for t in varied) >= LEAST_COMPLETE * len(varied)
    )


def _row(label, trials):
    judged = [trial for trial in trials if not trial.unsure]
    complete = _share(sum(trial.complete for trial in judged), len(judged))
    return [
        label,
        len(trials),
        len(trials) - len(judged),
        complete,
        _share(*_undetermined(judged)),
        sum(trial.verdict == "undetermined" and trial.ends > 1 for trial in judged),
        _failed(trials),
    ]


def tallies(trials):
    names = {family.__name__ for family in REGULATED}
    regulated = [trial for trial in trials if trial.case.family in names]
    groups = {family: [trial for trial in trials if trial.case.family == family] for family in FAMILIES}
    for count in sorted({trial.case.signals for trial in regulated}):
        groups[f"regulated, signals: {count}"] = [trial for trial in regulated if trial.case.signals == count]
    groups["regulated, signals: up to 3"] = [trial for trial in regulated if trial.case.signals <= 3]
    groups["plain"] = [trial for trial in trials if trial.case.seed < FIRST_VARIED]
    groups["varied"] = [trial for trial in trials if trial.case.seed >= FIRST_VARIED]
    groups["all"] = trials
    header = [
        "family",
        "models",
        "oracle unsure",
        "proved complete",
        "undetermined",
        "by the start",
        "failed",
    ]
    kinds = Counter((f.kind, f.fails) for trial in trials for f in trial.findings)
    findings = [[kind, "yes" if fails else "no", count] for (kind, fails), count in sorted(kinds.items())]
    tables = [_table(header, [_row(label, group) for label, group in groups.items() if group])]
    return "\n\n".join([*tables, _table(["finding", "fails", "count"], findings)] if findings else tables)
