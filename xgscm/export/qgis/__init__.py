"""The project and the styles with which QGIS shows the results."""
