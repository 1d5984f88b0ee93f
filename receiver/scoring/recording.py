"""The one place that picks a scorer."""

from ..captures import Capture
from ..design import Design
from .packets import PacketScorer
from .score import Score
from .scorer import RowScorer, Scorer, TickScorer
from .stream import StreamScorer


def scorer_for(design: Design) -> Scorer:
    return RowScorer(design) if design.table.bare is design.table else tick_scorer_for(design)


def tick_scorer_for(design: Design, keep: bool = False) -> TickScorer:
    return PacketScorer(design, keep) if design.wakes else StreamScorer(design, keep)


def score_capture(design: Design, capture: Capture) -> Score:
    scorer = scorer_for(design)
    return scorer.run(scorer.parts_of(capture))
