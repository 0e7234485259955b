"""An evaluation as plain text."""

from ictus.evaluation.results import PROTOCOLS, Evaluation, Figures

_HEADINGS = (
    *("subject", "event s", "backgr. s", "ROC", "sens95", "spec90"),
    *("found", "GDR", "FD/h", "FDR", "in alarm", "latency"),
)


def as_text(evaluation: Evaluation) -> str:
    """Lay out a row a subject, the overall row, and what the columns cannot hold."""
    overall, szcore = evaluation.overall, evaluation.overall.szcore
    rows = [_HEADINGS, *(_row(*pair) for pair in evaluation.subjects.items())]
    rows.append(_row("overall", overall))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{evaluation.task.capitalize()}s: {PROTOCOLS[evaluation.protocol]}.", ""]
    for subject, *cells in rows:
        lines.append("  ".join([subject.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    lines += [
        "",
        f"ROC areas are of {overall.windows:,} windows before smoothing. Overall is the subjects' "
        f"mean; pooled, {_cell(overall.pooled_roc_area)}.",
        f"SzCORE events: sensitivity {_cell(szcore.sensitivity)}, precision "
        f"{_cell(szcore.precision)}, F1 {_cell(szcore.f1)}, "
        f"{_cell(szcore.false_alarms_per_day, '.1f')} false alarms a day.",
    ]
    if overall.kinds:
        right = (f"{k} {n.get(k, 0)} of {sum(n.values())}" for k, n in overall.kinds.items())
        lines.append(f"Kinds named rightly: {', '.join(right)}.")
    if overall.unmonitored_seconds >= 1:
        lines.append(f"{overall.unmonitored_seconds:,.0f} s lay in no usable window.")
    lines += [f"Skipped {subject}: {why}" for subject, why in evaluation.skipped.items()]
    return "\n".join(lines)


def _row(subject: str, figures: Figures) -> tuple[str, ...]:
    return (
        subject,
        _cell(figures.event_seconds, ".0f"),
        _cell(figures.background_seconds, ".0f"),
        *map(_cell, (figures.roc_area, figures.roc_sens95, figures.roc_spec90)),
        f"{figures.detected}/{figures.events}",
        _cell(figures.gdr, ".0%"),
        _cell(figures.fd_per_hour, ".1f"),
        _cell(figures.fdr, ".1%"),
        _cell(figures.time_in_alarm, ".1%"),
        "-" if figures.median_latency is None else f"{figures.median_latency:.1f} s",
    )


def _cell(value: float | None, form: str = ".3f") -> str:
    return "-" if value is None else format(value, form)
