"""The limits on size, depth and work. Each is set by the variable CELLFATE_ + its name in capitals."""

from pydantic import BaseModel, ConfigDict, Field

from schemas.formula import DEFAULT_NESTING, DEFAULT_SIZE

_OF_A_BODY = ("max_body_bytes", "max_body_values", "max_body_objects")


class Limits(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    max_body_bytes: int = Field(default=4_000_000, gt=0, description="The size of a request body.")
    max_body_values: int = Field(default=250_000, gt=0, description="Values in a JSON request body.")
    max_body_objects: int = Field(default=20_000, gt=0, description="Objects among those values.")
    data_body_factor: int = Field(default=16, gt=0, description="On those three, for a body of measurements.")
    # The ceiling keeps the parser inside Python's recursion limit.
    max_nesting: int = Field(
        default=DEFAULT_NESTING, gt=0, le=150, description="The depth of a formula or a document."
    )
    max_states: int = Field(default=500, gt=0, description="States in a model.")
    max_processes: int = Field(default=5_000, gt=0, description="Processes in a model.")
    max_names: int = Field(default=10_000, gt=0, description="Parameters and definitions in a model.")
    max_daughters: int = Field(default=1_000, gt=0, description="Cells in the `to` of one process.")
    max_formula_size: int = Field(
        default=DEFAULT_SIZE,
        gt=0,
        description="Numbers, names and operations in a formula, definitions expanded.",
    )
    max_model_size: int = Field(default=200_000, gt=0, description="The same in all formulas, as written.")
    max_interventions: int = Field(default=1_000, gt=0, description="Interventions in a simulation.")
    max_firings: int = Field(
        default=100_000, gt=0, description="Repeats, or firings of triggers, in one run."
    )
    max_output_values: int = Field(default=5_000_000, gt=0, description="Numbers in one result.")
    max_runs: int = Field(default=10_000_000, gt=0, description="Runs in an ensemble.")
    max_events: int = Field(default=10**11, gt=0, description="A stochastic run's work, in single events.")
    max_job_events: int = Field(default=10**13, gt=0, description="The same in all runs of a job.")
    max_solver_steps: int = Field(default=1_000_000, gt=0, description="Steps of the ODE solver in a job.")
    max_proof_boxes: int = Field(default=4_000, gt=0, description="Density ranges that one proof examines.")
    max_steady_states: int = Field(default=256, gt=0, description="Steady states that are listed.")
    max_failure_trials: int = Field(default=2_000, gt=0, description="Failed tissues that one search judges.")
    max_clone_size: int = Field(default=10_000, gt=0, description="The largest clone size in a distribution.")
    max_sites: int = Field(default=4_000_000, gt=0, description="Sites in a space.")
    # The ceiling keeps clones and counts inside 32 bits.
    max_space_cells: int = Field(
        default=200_000_000, gt=0, le=10**9, description="Cells and molecules in one run of a loose space."
    )
    max_branch_points: int = Field(default=20_000, gt=0, description="Points on all branches of a scan.")
    max_grid_points: int = Field(default=40_000, gt=0, description="Verdicts in the grid of a scan.")
    max_estimates: int = Field(default=50, gt=0, description="Parameters that one fit estimates.")
    max_data_sets: int = Field(default=200, gt=0, description="Data sets in one fit.")
    max_data_cells: int = Field(default=1_000_000, gt=0, description="Cells in a data file.")
    max_unpacked_bytes: int = Field(default=50_000_000, gt=0, description="What a workbook unpacks to.")
    max_direct_seconds: float = Field(default=30, gt=0, description="The time for a direct answer.")
    max_job_seconds: float = Field(default=2_592_000, gt=0, description="A job's time, added over threads.")
    max_wait_seconds: int = Field(default=300, ge=0, description="The longest wait of `Prefer: wait`.")
    max_queued_jobs: int = Field(default=10_000, gt=0, description="Unfinished jobs of one key.")
    max_stored_bytes: int = Field(default=2 * 10**10, gt=0, description="What the jobs of one key store.")
    max_requests_per_minute: int = Field(default=60_000, gt=0, description="Requests with one key.")

    def exceeded(self, limit: str, subject: str) -> str:
        """The message for `subject` ("The model has 600 states"), which is past the named limit."""
        return f"{subject}; the limit is {getattr(self, limit):,} (CELLFATE_{limit.upper()})."

    def for_measurements(self) -> "Limits":
        """For reading a body that may have a row for each cell."""
        wider = {name: self.data_body_factor * getattr(self, name) for name in _OF_A_BODY}
        return _MeasurementLimits(**{name: getattr(self, name) for name in Limits.model_fields} | wider)


class _MeasurementLimits(Limits):
    def exceeded(self, limit: str, subject: str) -> str:
        message = super().exceeded(limit, subject)
        return (
            f"{message.removesuffix(').')} x CELLFATE_DATA_BODY_FACTOR)." if limit in _OF_A_BODY else message
        )
