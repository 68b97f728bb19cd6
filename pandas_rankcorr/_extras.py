"""Imports of optional packages."""

import importlib
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs {module.partition(".")[0]}, from the "{extra}" extra of '
            f'pandas-rankcorr[{extra}]. In a copy of the project, run: pip install ".[{extra}]"'
        ) from error
