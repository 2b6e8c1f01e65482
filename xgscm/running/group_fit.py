"""One group's way from pieces to a fit, the same alone or as a task among many."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from xgscm.contours.opened import Reading
from xgscm.contours.outlines import Outlines, assemble
from xgscm.contours.piece import Piece
from xgscm.contours.samples import Samples
from xgscm.contours.source_field import SourceField
from xgscm.errors import GSCMError, Note, collect_notes, warn
from xgscm.inference.ensemble import Runner, in_turn
from xgscm.prediction.conditions import Conditions
from xgscm.star.build import build_star
from xgscm.star.fitting import check_count, fit_star
from xgscm.star.outliers import given_center
from xgscm.star.settings import Settings
from xgscm.storage.checkpoints import Store, fingerprint
from xgscm.storage.netcdf import Label, Record


class Outcome(NamedTuple):
    """A group's fit, or the message of its failure; and its warnings."""

    result: Record | str
    notes: list[Note]


@dataclass(frozen=True, eq=False)
class GroupFitter:
    """All that the groups of one call share."""

    reading: Reading
    source_field: SourceField | None
    ray_options: dict[str, Any]
    settings: Settings
    seeded: bool  # whether the seed was given, and so is part of what a store compares
    store: Store | None = None

    def outlines(self, pieces: list[Piece], samples: Samples) -> Outlines:
        """A group's finished outlines."""
        outlines = assemble(pieces, samples, self.reading)
        return self.source_field.attach(outlines) if self.source_field else outlines

    def fit(self, label: Label, pieces: list[Piece], samples: Samples, run: Runner) -> Record:
        """A group's fit, from the store if it is there."""
        outlines = self.outlines(pieces, samples)
        check_count(len(pieces), self.settings)
        digest = self._fingerprint(outlines) if self.store else ""
        record = self.store.fetch(label, digest) if self.store else None
        if record is None:
            with collect_notes() as notes:
                estimate = fit_star(build_star(outlines, self.ray_options), self.settings, run)
            record = Record(estimate, Conditions(), tuple(notes), digest)
            if self.store:
                self.store.keep(label, record)
        for note in record.notes:
            warn(*note)
        return record

    def attempt(self, label: Label, pieces: list[Piece], samples: Samples) -> Outcome:
        """A group's fit as one task. Whatever goes wrong in it must not stop the others."""
        with collect_notes() as notes:
            try:
                return Outcome(self.fit(label, pieces, samples, in_turn), notes)
            except GSCMError as error:
                return Outcome(str(error), [])
            except Exception as error:
                return Outcome(f"Unexpected {type(error).__name__}: {error}", [])

    def _fingerprint(self, outlines: Outlines) -> str:
        center = given_center(outlines, self.ray_options)
        options = self.ray_options | {"center": None if center is None else center.tolist()}
        settings = self.settings if self.seeded else replace(self.settings, seed=-1)
        return fingerprint(outlines, sorted(options.items()), settings.to_json())
