"""A method for each route that takes a model.

Written by `make client`, from the questions.
"""
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, SupportsFloat, SupportsInt

from cellfate import results
from cellfate._asking import RESULTS, Asking, route, submitting
from cellfate._values import ByName, Data, Fields, File, Frame, Rows


class Routes(Asking):
    @route("clone-sizes")
    def clone_sizes(
        self, *, start: str | ByName[SupportsFloat], times: Iterable[SupportsFloat] | Fields,
        tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        counted: Iterable[str] | None = None, synchronised: bool = False, max_size: SupportsInt = 100,
        min_size: SupportsInt | None = None, mutant: Fields | None = None, delay: SupportsFloat = 0.0,
        observed: Fields | Frame | File | None = None, space: Fields | None = None,
        parts: SupportsInt | None = None
    ) -> results.CloneSizesResult:
        """Compute the sizes of a labelled cell's clone.

        The survival, mean and size distribution of one cell's clone in a tissue at its steady state, with no
        sampling. With `observed` counts, also their log-likelihood. In a packed `space`, the clone competes
        with its neighbours for the sites of a niche.

        Args:
            start: The state of the labelled cell; or `{state: weight}`, where the weights are scaled to a sum
                of 1; or `"steady"`, for cells as they come in the tissue, unless a state has that name.
            times: The times to report: a rising list, or `{end, points}`.
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            counted: The states that the experiment sees. By default all.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            max_size: The largest size to list.
            min_size: The least size that would be scored. The result then has `scored`.
            mutant: How the clone's rates differ from those of the resident tissue, which keeps its steady
                state. Fields: {freeze, parameters}.
            delay: The time after labelling at which clones start. Until then each is its one cell.
            observed: Measured clones, to compare with. `counts`, or the whole, may be a DataFrame or a
                spreadsheet. Fields: {counts, min_size}.
            space: A packed `ring` or `mixed` niche, such as a crypt. A clone's size is then its sites.
                Fields: {shape, sites, packed, reach, moves}.
            parts: With 8, all sizes are in eighths of the niche. Only a whole niche is scored as whole; the
                other sizes, side by side, share the other parts by their overlap.
        """

    @route("jobs/clones")
    def clones(
        self, *, start: str | ByName[SupportsFloat], times: Iterable[SupportsFloat] | Fields,
        tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        counted: Iterable[str] | None = None, synchronised: bool = False, max_size: SupportsInt = 100,
        min_size: SupportsInt | None = None, mutant: Fields | None = None, delay: SupportsFloat = 0.0,
        runs: SupportsInt = 10000, seed: SupportsInt | None = None, continuous: bool = False
    ) -> results.ClonesResult:
        """Simulate the clones of labelled cells.

        Samples what `/v1/clone-sizes` computes, and gives standard errors.

        Args:
            start: The state of the labelled cell; or `{state: weight}`, where the weights are scaled to a sum
                of 1; or `"steady"`, for cells as they come in the tissue, unless a state has that name.
            times: The times to report: a rising list, or `{end, points}`.
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            counted: The states that the experiment sees. By default all.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            max_size: The largest size to list.
            min_size: The least size that would be scored. The result then has `scored`.
            mutant: How the clone's rates differ from those of the resident tissue, which keeps its steady
                state. Fields: {freeze, parameters}.
            delay: The time after labelling at which clones start. Until then each is its one cell.
            runs: The number of clones.
            seed: The same request and seed give the same result. By default one is drawn and returned.
            continuous: Whether the model's `molecules` follow their ODE between the cells' events, as
                concentrations do. Otherwise they are counted, density x volume of them, with the noise of so
                few.
        """

    submit_clones = submitting(clones)

    @route("conditions")
    def conditions(
        self, *, tolerance: SupportsFloat | None = None
    ) -> results.ConditionsResult:
        """Learn whether the tissue holds, and why.

        Gives a verdict, a summary in plain language, the ends that the tissue can come to, the margin of each
        feedback link, and for each cell type every necessary and sufficient condition of Parigini and
        Greulich. A sufficient condition that fails shows no instability.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
        """

    @route("curves")
    def curves(
        self, *, tolerance: SupportsFloat | None = None, max_rho: SupportsFloat | None = None,
        points: SupportsInt = 201
    ) -> results.CurvesResult:
        """See growth and rates against density.

        For each cell type that responds to its own total density, or to any one sum of densities: mu with its
        roots, and each rate with its slope.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            max_rho: Where the curves end. By default, well past each type's last root.
            points: The densities on a curve.
        """

    @route("depletion")
    def depletion(
        self, *, tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        remove: Iterable[str] | None = None, stop: Iterable[str] | None = None
    ) -> results.DepletionResult:
        """Remove the stem cells, and see what takes over.

        Removes cell types or stops processes, follows the ODE to where it leads, and reports which committed
        types become self-renewing, or why none can.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            remove: States or molecules that are all removed, once.
            stop: Processes that stop for good, such as an influx.
        """

    @route("jobs/design")
    def design(
        self, *, estimate: ByName[Fields | Iterable[SupportsFloat]], candidates: Rows,
        data: Data | None = None, choose: SupportsInt = 1, target: str | None = None,
        precision: SupportsFloat = 0.1
    ) -> results.DesignResult:
        """Choose the measurements that would fix the parameters best.

        Takes the model's values as true, and gives the standard errors that each candidate measurement would
        leave, the best few together, how many clones a precision needs, and what no candidate can fix.

        Args:
            estimate: What the fit will estimate. The model's values are taken as true; a name that is no
                parameter needs a `start`. Each may also be `(low, high)`. Fields: {low, high, start} or
                {among}.
            candidates: Planned sets, each with how much is measured at one of its `times`. Fields: {name,
                parameters, steady_state, counted, synchronised, kind, start, min_size, mutant, delay, space,
                parts, times, clones} or {name, parameters, steady_state, kind, noise, initial, interventions,
                synchronised, times, quantities, sd} or {name, parameters, steady_state, labelled, initial,
                interventions, synchronised, kind, noise, measure, pools, scale, times, quantities, sd}.
            data: What has been measured already. A DataFrame, the path of a spreadsheet, what `import_data`
                gave, a dict, or a list of those. In a dict, `file`, `counts` or `values` may be such a table,
                beside keywords of `import_data`. Fields: {name, parameters, steady_state, counted,
                synchronised, kind, start, min_size, mutant, delay, space, parts, counts} or {name,
                parameters, steady_state, kind, noise, initial, interventions, synchronised, values} or {name,
                parameters, steady_state, labelled, initial, interventions, synchronised, kind, noise,
                measure, pools, scale, values} or {name, parameters, steady_state, labelled, initial,
                interventions, synchronised, kind, counts, counted} or {name, parameters, steady_state,
                labelled, initial, interventions, synchronised, kind, values, counted}.
            choose: How many options to choose. One may be chosen again.
            target: The estimate to fix best. By default all.
            precision: The standard error that is wanted, as a share of the value; for a value of 0, as it is.
        """

    submit_design = submitting(design)

    @route("establishment")
    def establishment(
        self, *, tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        invader: str | None = None, mutant: Fields | None = None, cell_type: str | None = None,
        synchronised: bool = False, space: Fields | None = None
    ) -> results.EstablishmentResult:
        """Compute the chance that one mutant or invading cell takes over.

        While the clone is rare it is a branching process, with rates taken at the host's steady state.
        Nothing is sampled. The cell is a `mutant`, or an `invader` of a state that the tissue lacks. In a
        packed `space`, it is the chance of taking every site.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            invader: In place of `mutant`: one cell of a state that the resident tissue lacks. The resident is
                `steady_state`, or else the fullest steady state that lacks the invader's line and is stable
                without it.
            mutant: Fields: {freeze, parameters}.
            cell_type: Any state of the cell type in which the mutation arises. By default, the highest type
                whose rates it changes.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            space: A packed `ring` or `mixed` niche, such as a crypt. A clone's size is then its sites.
                Fields: {shape, sites, packed, reach, moves}.
        """

    @route("jobs/fit")
    def fit(
        self, *, estimate: ByName[Fields | Iterable[SupportsFloat]], data: Data, predict: Rows | None = None,
        seed: SupportsInt | None = None
    ) -> results.FitResult:
        """Fit a model to counted clones, time courses and labels.

        Maximum likelihood within bounds, with profile intervals, a test of fit, and the verdicts that the
        data leave possible. `/v1/data/import` reads the data from a spreadsheet.

        Args:
            estimate: By parameter, or by a name that the data sets use. Each may also be `(low, high)`.
                Fields: {low, high, start} or {among}.
            data: A DataFrame, the path of a spreadsheet, what `import_data` gave, a dict, or a list of those.
                In a dict, `file`, `counts` or `values` may be such a table, beside keywords of `import_data`.
                Fields: {name, parameters, steady_state, counted, synchronised, kind, start, min_size, mutant,
                delay, space, parts, counts} or {name, parameters, steady_state, kind, noise, initial,
                interventions, synchronised, values} or {name, parameters, steady_state, labelled, initial,
                interventions, synchronised, kind, noise, measure, pools, scale, values} or {name, parameters,
                steady_state, labelled, initial, interventions, synchronised, kind, counts, counted} or {name,
                parameters, steady_state, labelled, initial, interventions, synchronised, kind, values,
                counted}.
            predict: Experiments to predict: data sets with `times` in place of measurements. Fields: {name,
                parameters, steady_state, counted, synchronised, kind, start, min_size, mutant, delay, space,
                parts, times} or {name, parameters, steady_state, kind, noise, initial, interventions,
                synchronised, times, quantities} or {name, parameters, steady_state, labelled, initial,
                interventions, synchronised, kind, noise, measure, pools, scale, times, quantities}.
            seed: Places the starts of the search. By default 0.
        """

    submit_fit = submitting(fit)

    @route("jobs/gillespie")
    def gillespie(
        self, *, times: Iterable[SupportsFloat] | Fields,
        initial: Literal["steady"] | ByName[SupportsFloat] | None = None,
        steady_state: SupportsInt | None = None, interventions: Rows | None = None,
        synchronised: bool = False, volume: SupportsFloat | None = None, runs: SupportsInt = 100,
        seed: SupportsInt | None = None, keep: SupportsInt = 0,
        quantiles: Iterable[SupportsFloat] | None = None, max_events: SupportsInt | None = None,
        method: Literal["exact", "tau_leaping"] = "exact", tolerance: SupportsFloat = 0.03,
        continuous: bool = False
    ) -> results.GillespieResult:
        """Simulate an ensemble of stochastic runs.

        Follows every division, transition and loss exactly, also where rates depend on time, and reports the
        mean, spread and quantiles of the cell counts. It stays exact for a whole organ, at a cost that grows
        with the square root of its cells. `tau_leaping` is approximate, and quicker still.

        Args:
            times: The times to report: a rising list, or `{end, points}`.
            initial: `"steady"`, or a value for each state (those left out are 0): densities for an ODE, whole
                cells for a stochastic run. By default the model's `initial`.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            interventions: By default those of the model's file. Fields: {time, every, until, when, once,
                at_start, after, duration, set, scale, add, parameters, freeze}.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            volume: A density is cells / volume. By default the model's `volume`, or 1.
            runs: The number of runs.
            seed: The same request and seed give the same result. By default one is drawn and returned.
            keep: How many runs, from the first, to return as `trajectories`.
            quantiles: The quantiles to report. By default [0.05, 0.25, 0.5, 0.75, 0.95].
            max_events: A run that needs more events is stopped. By default far more than a run is expected to
                need, or few if the population is expected to run away. A leap counts one event for each
                process.
            method: `tau_leaping` is approximate, and quicker from about 10^6 cells.
            tolerance: For `tau_leaping`: the largest relative change of a count or a rate in one leap. For
                `continuous`: that of a count in one step of the molecules.
            continuous: Whether the model's `molecules` follow their ODE between the cells' events, as
                concentrations do. Otherwise they are counted, density x volume of them, with the noise of so
                few.
        """

    submit_gillespie = submitting(gillespie)

    @route("labels")
    def labels(
        self, *, times: Iterable[SupportsFloat] | Fields, labelled: ByName[SupportsFloat] | None = None,
        pools: ByName[Iterable[str]] | None = None,
        initial: Literal["steady"] | ByName[SupportsFloat] | None = None,
        steady_state: SupportsInt | None = None, interventions: Rows | None = None,
        synchronised: bool = False, max_divisions: SupportsInt | None = None
    ) -> results.LabelsResult:
        """Follow a label as cells divide and flow between states.

        For each state and pool: the share of cells that descend from labelled ones, as in fate mapping; the
        mean signal of a label that divisions dilute, such as H2B-GFP; and how often the labelled cells' lines
        have divided. Nothing is sampled.

        Args:
            times: The times since labelling: a rising list, or `{end, points}`.
            labelled: The share of each state that has the label at t = 0; those left out have none. By
                default all cells.
            pools: Sums of states, by name, such as those that one stain cannot tell apart.
            initial: A density for each state (those left out are 0). By default the steady state, or with
                constant rates the mix of states that the tissue settles to.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            interventions: As in the `ode` job. `add` brings cells with no label, and `scale` keeps the
                label's share. `set` takes cells at random, or fills up with cells that have no label. By
                default those of the model's file. Fields: {time, every, until, when, once, at_start, after,
                duration, set, scale, add, parameters, freeze}.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            max_divisions: The last number in `shares`. By default, until less than 1e-12 is `beyond`.
        """

    @route("jobs/mutation")
    def mutation(
        self, *, tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        invader: str | None = None, mutant: Fields | None = None, cell_type: str | None = None,
        synchronised: bool = False, cells: SupportsInt = 5000, runs: SupportsInt = 100,
        seed: SupportsInt | None = None, continuous: bool = False, stop_at: SupportsFloat = 5,
        end: SupportsFloat | None = None, keep: SupportsInt = 0
    ) -> results.MutationResult:
        """Simulate one mutant cell in a steady tissue.

        One random cell takes the mutant's rates, and both kinds feel the shared crowding. A run ends when the
        clone is lost, the tissue overgrows, or the clone has taken over without overgrowth. An `invader`
        joins the resident's cells instead.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            invader: In place of `mutant`: one cell of a state that the resident tissue lacks. The resident is
                `steady_state`, or else the fullest steady state that lacks the invader's line and is stable
                without it.
            mutant: Fields: {freeze, parameters}.
            cell_type: Any state of the cell type in which the mutation arises. By default, the highest type
                whose rates it changes.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            cells: The cells of the whole tissue at its steady state.
            runs: The number of runs.
            seed: The same request and seed give the same result. By default one is drawn and returned.
            continuous: Whether the model's `molecules` follow their ODE between the cells' events, as
                concentrations do. Otherwise they are counted, density x volume of them, with the noise of so
                few.
            stop_at: A run has overgrown at this many times `cells`.
            end: Runs still open then are undecided. By default, long enough for nearly all.
            keep: How many runs, from the first, to return as `trajectories`.
        """

    submit_mutation = submitting(mutation)

    @route("noise")
    def noise(
        self, *, tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        volume: SupportsFloat | None = None
    ) -> results.NoiseResult:
        """Learn how far a steady tissue strays by chance, and for how long.

        Gives the spread of the cell counts around a stable steady state, their covariance, and how long a
        fluctuation lasts, by the linear noise approximation. Nothing is sampled. It warns where a count is
        too small for the approximation.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            volume: A count is volume x density. Needed unless the model has a `volume`.
        """

    @route("jobs/ode")
    def ode(
        self, *, times: Iterable[SupportsFloat] | Fields,
        initial: Literal["steady"] | ByName[SupportsFloat] | None = None,
        steady_state: SupportsInt | None = None, interventions: Rows | None = None,
        synchronised: bool = False, rtol: SupportsFloat = 1e-09, atol: SupportsFloat | None = None
    ) -> results.OdeResult:
        """Simulate the mean densities over time.

        Solves the ODE, stiff or not, with interventions, triggers and rates that depend on time. Reports each
        state's nadir and peak, and each cell type's growth parameter mu(t), too.

        Args:
            times: The times to report: a rising list, or `{end, points}`.
            initial: `"steady"`, or a value for each state (those left out are 0): densities for an ODE, whole
                cells for a stochastic run. By default the model's `initial`.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            interventions: By default those of the model's file. Fields: {time, every, until, when, once,
                at_start, after, duration, set, scale, add, parameters, freeze}.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            rtol: The solver's relative tolerance.
            atol: The solver's absolute tolerance. By default each state is followed relative to itself.
        """

    submit_ode = submitting(ode)

    @route("patterns")
    def patterns(
        self, *, space: Fields, tolerance: SupportsFloat | None = None,
        steady_state: SupportsInt | None = None
    ) -> results.PatternsResult:
        """Learn whether an even tissue holds in space, or breaks into a pattern.

        In a loose space each site is a small tissue, which senses the densities within `reach` and trades
        cells or molecules with its neighbours by `moves`. Gives the growth rate of a small disturbance of
        each wavelength, and the movement above which all of them fade. Nothing is sampled.

        Args:
            space: A loose one, with how far cells sense and how fast they move. Fields: {shape, sites,
                packed, reach, moves}.
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
        """

    @route("robustness")
    def robustness(
        self, *, tolerance: SupportsFloat | None = None, steady_state: SupportsInt | None = None,
        failures: Rows | None = None, drift: SupportsFloat = 0.05, search: bool = True,
        max_rho: SupportsFloat | None = None, points: SupportsInt = 101
    ) -> results.RobustnessResult:
        """Learn which failures of feedback break the tissue.

        Freezes rates or definitions at their steady values, times a factor. Reports named failures in full,
        the smallest sets of pathways that can end homeostasis, and the drift that each pathway tolerates
        alone.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            failures: Failures to report in full. Fields: {name, freeze}.
            drift: How far a frozen rate may lie from its steady value, as a fraction.
            search: Whether to look for the minimal failures and the drift that is tolerated.
            max_rho: Where the curves of mu end. By default at 3 times the steady density.
            points: The densities on a curve.
        """

    @route("jobs/scan")
    def scan(
        self, *, parameter: str, range: Iterable[SupportsFloat], tolerance: SupportsFloat | None = None,
        points: SupportsInt = 21, spacing: Literal["linear", "log"] = "linear", second: Fields | None = None
    ) -> results.ScanResult:
        """Map where homeostasis is lost as a parameter changes.

        Follows every branch of steady states over a range, around folds, and locates folds, Hopf points and
        the points where a cell type appears or dies out. A second parameter adds a grid.

        Args:
            parameter: One of the model's parameters.
            range: Its lowest and highest value.
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            points: The values at which all steady states are solved for, to start branches from; with a
                second parameter, also those of the grid.
            spacing: Of those values.
            second: A second parameter, for a grid of verdicts. Fields: {parameter, range, points, spacing}.
        """

    submit_scan = submitting(scan)

    @route("jobs/space")
    def space(
        self, *, times: Iterable[SupportsFloat] | Fields, space: Fields,
        initial: Literal["steady"] | ByName[SupportsFloat] | None = None,
        steady_state: SupportsInt | None = None, interventions: Rows | None = None,
        synchronised: bool = False, volume: SupportsFloat | None = None, mutant: Fields | None = None,
        mutant_share: SupportsFloat | None = None, runs: SupportsInt = 1, seed: SupportsInt | None = None,
        max_size: SupportsInt = 100, frames: SupportsInt | None = None, max_events: SupportsInt | None = None
    ) -> results.SpaceResult:
        """Simulate a tissue in space, with its clones.

        Follows every cell exactly, on a ring or a sheet of sites. A packed site holds one self-renewing cell,
        which only a neighbour can replace. A loose site is a small tissue under the model as it is. Each
        starting cell founds a clone, some may be mutant, and an intervention may act in a `region`, as a
        wound does. The result has the clones' statistics, and maps of the first run, which play as a movie.

        Args:
            times: The times to report: a rising list, or `{end, points}`.
            space: Fields: {shape, sites, packed, reach, moves}.
            initial: If loose: `"steady"`, or the whole cells of each state in each site. By default the
                model's `initial`, or else steady. A packed space starts full.
            steady_state: The steady state to start from, as an index into the list of `/v1/steady-states`. By
                default the fullest stable one.
            interventions: By default those of the model's file. Fields: {time, every, until, when, once,
                at_start, after, duration, set, scale, add, parameters, freeze, region}.
            synchronised: For a model with `stages`: whether the cells that the request supplies are all at
                the first stage. Otherwise they are spread as at the steady state that it starts from, or else
                evenly.
            volume: If loose: that of one site. By default the model's `volume`, or 1.
            mutant: How the rates of mutant cells differ. Fields: {freeze, parameters}.
            mutant_share: The share of the starting cells that are mutant, rounded to whole cells and placed
                at random. By default one cell. Without `mutant` they are only marked.
            runs: The number of runs.
            seed: The same request and seed give the same result. By default one is drawn and returned.
            max_size: The largest clone size to list.
            frames: How many of the times get a map, evenly spread, and with the last. By default all, or
                fewer in a large space.
            max_events: If loose: a run that needs more events, hops included, is stopped. By default far more
                than expected, or few if the population is expected to run away.
        """

    submit_space = submitting(space)

    @route("steady-states")
    def steady_states(
        self, *, tolerance: SupportsFloat | None = None, sensitivities: bool = False
    ) -> results.SteadyStatesResult:
        """Find all steady states.

        Needs no initial guess, works at any scale, and never gives a negative density. `complete` is true
        where interval bounds prove that there is no other steady state.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
            sensitivities: Whether to compute `sensitivities`.
        """

    @route("models/validate")
    def validate(
        self, *, tolerance: SupportsFloat | None = None
    ) -> results.ValidationResult:
        """Check a model, and see its lineage.

        Gives the model with every id filled in, its cell types and their hierarchy, and the paper's lambda,
        gamma and kappa. A bad model gets a 422 that points at each fault.

        Args:
            tolerance: The largest |mu|, or real part of an eigenvalue, that counts as zero. By default 1e-9
                of the cell type's own turnover.
        """


# Those that take no one model are methods of a client.
RESULTS["jobs/compare"] = results.CompareResult
