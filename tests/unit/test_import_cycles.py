"""A cycle can grow through an import that the layer check already allows, so its size is pinned."""

import pytest

MAX_MODULES_IN_CYCLES = 25


def test_few_modules_are_in_import_cycles():
    grimp = pytest.importorskip("grimp", reason="it comes with import-linter, in the dev extra")
    packages = "binderpy", "servicemanager", "system_server", "zygote"
    graph = grimp.build_graph(*packages, cache_dir=None)  # Annotations' imports are counted.
    in_cycles = sorted(
        module
        for module in graph.modules
        if graph.find_modules_directly_imported_by(module) & graph.find_downstream_modules(module)
    )
    assert len(in_cycles) <= MAX_MODULES_IN_CYCLES, "\n".join(in_cycles)
