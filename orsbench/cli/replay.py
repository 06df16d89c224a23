from orsbench.cli import options
from orsbench.cli.output import progress_bar, show


def replay(
    traces: options.Traces = None,
    policies: options.Policies = None,
    clock: options.Clock = None,
    seeds: options.Seeds = None,
    seed: options.Seed = None,
    duration: options.Duration = None,
    slots: options.Slots = None,
    payload: options.Payload = None,
    aggregate: options.Aggregate = None,
    output_format: options.OutputFormat = options.Format.TABLE,
) -> None:
    """Replay policies on traces, and report throughput and regret."""
    from orsbench.engine.grid import run_grid
    from orsbench.engine.settings import make_settings
    from orsbench.locate import expand_traces, open_trace
    from orsbench.policies.spec import resolve_policies
    from orsbench.report.results import replay_document

    settings = make_settings(clock, seeds, seed, duration, slots, payload, aggregate)
    with progress_bar("Replaying") as progress:
        specs = resolve_policies(policies or ())
        opened = [open_trace(name) for name in expand_traces(traces or ())]
        results = run_grid(opened, specs, settings, progress=progress)
    show(replay_document(results), output_format)
