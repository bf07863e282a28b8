"""What service/jobs/executor.py assumes of DBOS's internals. The other tests of jobs show what they do."""

import inspect
import pkgutil
import re

import pytest

from tests.processes import ROOT

ADVICE = "DBOS has changed {}, which service/jobs/executor.py uses. Compare with its own dbos/_queue.py."


def internal(name):
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        pytest.fail(ADVICE.format(name))


@pytest.mark.parametrize(
    ("name", "positional", "named"),
    [
        ("dbos._core.execute_dequeued_workflow", "dbos status owner_xid", ""),
        ("dbos._sys_db.SystemDatabase.get_workflow_status", "self workflow_uuid", ""),
        (
            "dbos._sys_db.SystemDatabase.start_queued_workflows",
            "self queue executor_id app_version queue_partition_key",
            "owner_xid is_latest_version",
        ),
    ],
)
def test_the_private_functions_take_our_arguments(name, positional, named):
    parameters = inspect.signature(internal(name)).parameters
    required = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
    assert (required, set(named.split()) - set(parameters)) == (positional.split(), set()), ADVICE.format(
        name
    )


def test_the_private_values_have_our_parts():
    internal("dbos.DBOS._sys_db")
    fields = internal("dbos._sys_db.WorkflowStatusInternal").__annotations__
    assert {"inputs", "recovery_attempts", "queue_partition_key"} <= set(fields), ADVICE.format("a status")
    claimed = inspect.signature(
        internal("dbos._sys_db.SystemDatabase.start_queued_workflows")
    ).return_annotation
    assert re.match(r"(typing\.)?tuple\[(typing\.)?list\[str\],", str(claimed).lower()), ADVICE.format(
        "a claim"
    )


def test_no_other_module_uses_them():
    users = [path.name for path in (ROOT / "service").rglob("*.py") if "dbos._" in path.read_text()]
    assert users == ["executor.py"]
