"""COPASI's Gibson-Bruck method, on the exported SBML."""

import time
from pathlib import Path

import numpy as np

from benchmarks.peer_pool import SEED, Case, Sample
from validation.export import export_network


def simulate(case: Case, copies: int, folder: Path) -> Sample:
    import COPASI

    path = folder / "network.xml"
    export_network(case.model, case.template, path, molecules=copies)
    document = COPASI.CRootContainer.addDatamodel()
    if not document.importSBMLFromString(_without_event_tally(path)):
        raise RuntimeError(f"COPASI did not load the SBML: {_messages()}")
    model = document.getModel()
    species = {item.getSBMLId(): item for item in model.getMetabolites()}

    task = document.getTask("Time-Course")
    task.setMethodType(COPASI.CTaskEnum.Method_stochastic)
    task.getProblem().setDuration(float(case.grid[-1]))
    task.getProblem().setTimeSeriesRequested(False)
    method = task.getMethod()
    method.getParameter("Max Internal Steps").setIntValue(2**31 - 1)
    method.getParameter("Use Random Seed").setBoolValue(True)
    method.getParameter("Random Seed").setUIntValue(SEED)
    if not task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT):
        raise RuntimeError(f"COPASI did not start: {_messages()}")
    # Stepping by hand keeps the dependency graph, which takes a minute to build, off the clock.
    task.processStart(True)

    released, seconds = [0.0], 0.0
    for until in case.grid[1:].tolist():
        start = time.process_time()
        task.processStep(until)
        seconds += time.process_time() - start
        model.getMathContainer().pushState()
        released.append(species["released"].getValue())
        if released[-1] == copies:
            break
    return case.pooled(copies, np.array(released), species["errors"].getValue(), seconds)


def _without_event_tally(path: Path) -> str:
    """The SBML, less the one product that would cost the peer time in every event."""
    import libsbml

    document = libsbml.readSBML(str(path))
    for reaction in document.getModel().getListOfReactions():
        reaction.removeProduct("events")
    document.getModel().removeSpecies("events")
    return str(libsbml.writeSBMLToString(document))


def _messages() -> str:
    import COPASI

    return str(COPASI.CCopasiMessage.getAllMessageText())
