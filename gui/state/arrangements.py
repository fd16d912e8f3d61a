"""The views, and the ways in which they can be set out."""

# The views of the upper row and of the lower.
ARRANGEMENTS = {
    "standard": (("polar", "bearings"), ("levels", "spectrum")),
    "comparison": (("methods", "bearings"), ("table",)),
    "room": (("floor", "polar"), ("table",)),
    "wideband": (("polar", "wideband"), ("bearings", "spectrum")),
}
VIEW_NAMES = {
    "polar": "Beam",
    "bearings": "Bearings",
    "levels": "Phase modes",
    "spectrum": "Spectrum",
    "methods": "Methods",
    "table": "Figures of the methods",
    "floor": "Floor plan",
    "wideband": "Gain over frequency",
}
