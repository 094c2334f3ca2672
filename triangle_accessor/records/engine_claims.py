"""What ``claims.follow`` does, as window functions in an engine."""

from __future__ import annotations

from typing import Any

from .claims import moved_claim, repeated_claim
from .engine_columns import Scan, collect
from .extract import Movements
from .request import Request


def follow_in_engine(
    scan: Scan, frame: Any, request: Request, keys: list[str], order: str, amounts: list[str]
) -> tuple[Any, Movements]:
    """The frame with snapshots turned into changes and a column ``first``, and how the claims move."""
    nw, number = scan.nw, scan.aliases(request.claim)
    flags = [key for key in keys if key.startswith(("early", "finite", "blank"))]
    claim = [*number, *(key for key in keys if key.startswith(("by_", "origin_")))]
    if request.cumulative:
        sound = frame.filter(*(nw.col(flag) if flag.startswith("finite") else ~nw.col(flag) for flag in flags))
        _refuse_repeats_and_moves(scan, sound.drop_nulls(order), request, claim, order)

    # Bad records get partitions of their own, so that dropping them leaves the changes right.
    frame = _with_previous(nw, frame.with_columns(one=nw.lit(1.0)), ["one", *amounts], [*claim, *flags], order)
    frame = frame.with_columns(first=nw.col("before_one").is_null().cast(nw.Int64))
    movements = Movements(0, 0)
    if request.cumulative:
        frame = frame.with_columns(nw.col(name) - nw.col(f"before_{name}").fill_null(0.0) for name in amounts)
    elif request.cumulative is None and amounts:
        change = nw.col(amounts[0]) - nw.col(f"before_{amounts[0]}")
        sides = {"rises": change > 0, "falls": change < 0}
        counted = collect(
            frame.select(**{name: side.fill_null(False).cast(nw.Int64).sum() for name, side in sides.items()})
        )
        movements = Movements(*counted.fillna(0).iloc[0].astype(int))
    return frame, movements


def _with_previous(nw: Any, frame: Any, names: list[str], partition: list[str], order: str) -> Any:
    """Add ``before_<name>``: the value in the previous record of the partition, whose first key is the claim."""
    if frame.implementation.is_dask():
        # Dask has no ordered windows. It brings each claim's records together, and each worker does the rest.
        together = frame.to_native().shuffle(on=partition[0])
        meta = together._meta.assign(**{f"before_{name}": 0.0 for name in names})
        return nw.from_native(together.map_partitions(_in_partition, names, partition, order, meta=meta))

    def previous(name: str) -> Any:
        if not (frame.implementation.is_pyarrow() or frame.implementation.is_pandas()):
            return nw.col(name).shift(1).over(partition, order_by=order)

        def above(name: str) -> Any:  # These can sort by the partition, but not partition with missing keys.
            return nw.col(name).shift(1).over(order_by=[*partition, order])

        same = [
            (above(key) == nw.col(key)).fill_null(False) | (above(key).is_null() & nw.col(key).is_null())
            for key in partition
        ]
        return nw.when(*same).then(above(name))

    return frame.with_columns(**{f"before_{name}": previous(name) for name in names})


def _in_partition(part: Any, names: list[str], partition: list[str], order: str) -> Any:
    import narwhals as nw

    return _with_previous(nw, nw.from_native(part.reset_index(drop=True)), names, partition, order).to_native()


def _refuse_repeats_and_moves(scan: Scan, frame: Any, request: Request, claim: list[str], order: str) -> None:
    nw, number = scan.nw, scan.aliases(request.claim)

    def records_of(claims: Any) -> Any:
        return scan.records(frame.join(claims.select(number).head(1), on=number, how="inner").head(100))

    repeats = frame.group_by([*claim, order]).agg(rows=nw.len()).filter(nw.col("rows") > 1)
    if len(collect(repeats.head(1))):
        raise repeated_claim(records_of(repeats), request, labelled=False)
    spans = frame.group_by(claim).agg(first=nw.col(order).min(), last=nw.col(order).max())
    split = (
        spans.group_by(number)
        .agg(parts=nw.len(), first=nw.col("first").max(), last=nw.col("last").min())
        .filter(nw.col("parts") > 1)
    )
    if len(collect(split.head(1))) and not len(collect(split.filter(nw.col("first") <= nw.col("last")).head(1))):
        raise moved_claim(records_of(split), request, labelled=False)
