"""The `cellfate` command, which also logs how many versions of each kernel its warm-up has loaded."""

import gc
import importlib
import json
import logging
import pkgutil

from service.cli import main


def _add_census(record):
    if record.msg.startswith("The kernels are ready"):
        import core
        from core.kernels import cache

        for module in pkgutil.walk_packages(core.__path__, "core."):
            importlib.import_module(module.name)
        gc.unfreeze()
        found = [own._kernel for own in gc.get_objects() if type(own) is cache._Cache]
        versions = {f"{kernel.__module__}.{kernel.__name__}": len(kernel.signatures) for kernel in found}
        record.msg += f": {json.dumps(versions)}"
    return True


if __name__ == "__main__":
    logging.getLogger("service.server.process").addFilter(_add_census)
    raise SystemExit(main())
