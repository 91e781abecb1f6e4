"""The instrument at one instant, as clients see it."""

from __future__ import annotations

from datetime import datetime

from msgspec import Struct

from firmware.control.faults import Fault, FaultEntry
from firmware.control.messages import Marks
from firmware.control.transitions import Phase
from hal.ports import Inputs, Outputs


class LastRun(Struct, frozen=True, kw_only=True):
    """How the latest run ended. It is available even while the disk is too full to store it."""

    run: int
    outcome: str
    fault: Fault | None = None
    theta_k: float | None = None
    heat_capacity_j_per_k: float | None = None
    gross_j_per_g: float | None = None
    stored: bool = True
    """False while it is only in the service's memory."""

    @property
    def summary(self) -> str:
        if self.theta_k is None:
            return f"Run {self.run} was {self.outcome}."
        value = f", {self.heat_capacity_j_per_k:.1f} J/K" if self.heat_capacity_j_per_k else ""
        value += f", gross {self.gross_j_per_g:.0f} J/g" if self.gross_j_per_g else ""
        return f"Run {self.run}, preliminary: θ = {self.theta_k:.4f} K{value}."


class State(Struct, frozen=True, kw_only=True):
    """Times count from the start of the current run, or of the last run."""

    name: str
    simulated: bool
    utc: datetime
    phase: Phase
    next_step: str
    run: int | None
    sample_id: str | None
    time_s: float
    time_left_s: float | None
    """The estimated time until *ready*, or after the firing the time until the result."""
    progress: float | None
    lockout_s: float
    bucket_c: float | None
    jacket_c: float | None
    jacket_target_c: float | None
    drift_k_per_min: float | None
    pressure_mpa: float | None
    heater_duty: float
    awaits_filled: bool
    """The operator must confirm that the bomb is filled."""
    fault: FaultEntry | None
    blockers: tuple[FaultEntry, ...]
    warnings: tuple[FaultEntry, ...]
    inputs: Inputs
    outputs: Outputs
    bucket_noise_k: float
    bucket_step_k: float
    jacket_noise_k: float | None
    marks: Marks
    main_end_s: float | None
    predicted_theta_k: float | None
    predicted_theta_u_k: float | None
    last: LastRun | None
    awaits_emptied: bool = False
    """The operator must confirm that an overfilled bomb has been vented."""
    warm_left_s: float = 0.0
    """How much longer the jacket is kept warm with no run."""
    notices: tuple[str, ...] = ()
    """What needs attention in the records, in full sentences."""
    recoverable: tuple[int, ...] = ()
    backup_utc: datetime | None = None
    backup_digest: str | None = None
