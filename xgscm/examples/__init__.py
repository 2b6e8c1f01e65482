"""Models and data to try xgscm on."""

from xgscm.examples.nsidc import september_ice
from xgscm.examples.paper import appended_sections, paper_model, snowflake
from xgscm.examples.simulated import simulated_ice, simulated_lake, simulated_summers

__all__ = [
    "appended_sections",
    "paper_model",
    "september_ice",
    "simulated_ice",
    "simulated_lake",
    "simulated_summers",
    "snowflake",
]
