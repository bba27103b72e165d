"""The analysis in words. All of it is plain text, with the user's own text in `backticks`."""

from cps_engine.reporting.sentences.cautions import findings
from cps_engine.reporting.sentences.conclusions import Passage, claims, question, summary
from cps_engine.reporting.sentences.premises import Assumption, assumptions
from cps_engine.reporting.sentences.write_up import CITATION, methods

__all__ = [
    "CITATION",
    "Assumption",
    "Passage",
    "assumptions",
    "claims",
    "findings",
    "methods",
    "question",
    "summary",
]
