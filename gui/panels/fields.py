"""Input fields that several panels use."""

from collections.abc import Mapping

from ..qt import Qt, QtWidgets


def azimuth_field(tip: str) -> QtWidgets.QDoubleSpinBox:
    field = QtWidgets.QDoubleSpinBox()
    field.setRange(0, 359.9)
    field.setDecimals(1)
    field.setSuffix("°")
    field.setWrapping(True)
    field.setKeyboardTracking(False)
    field.setToolTip(f"{tip}, in degrees counter-clockwise from +x")
    return field


def count_field(highest: int, at_zero: str, tip: str, suffix: str = "") -> QtWidgets.QSpinBox:
    """A whole number, where 0 stands for a word."""
    field = QtWidgets.QSpinBox()
    field.setRange(0, highest)
    field.setSpecialValueText(at_zero)
    field.setSuffix(suffix)
    field.setKeyboardTracking(False)
    field.setToolTip(tip)
    return field


def method_field(summaries: Mapping[str, str]) -> QtWidgets.QComboBox:
    field = QtWidgets.QComboBox()
    for index, (name, summary) in enumerate(summaries.items()):
        field.addItem(name)
        field.setItemData(index, summary, Qt.ItemDataRole.ToolTipRole)
    return field
