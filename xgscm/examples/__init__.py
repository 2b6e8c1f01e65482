"""Models and data to try xgscm on."""

from xgscm.examples.paper import appended_sections, paper_model, snowflake
from xgscm.examples.simulated import simulated_ice

__all__ = ["appended_sections", "paper_model", "simulated_ice", "snowflake"]
