"""A package's names are imported on first use."""

import subprocess
import sys

import pytest

from phasemode import dsp


def test_a_package_loads_nothing_until_a_name_is_used_and_lists_its_names_even_so():
    code = """
import sys
from phasemode import dsp, hwconfig, recordings, sdr
assert "numpy" not in sys.modules
assert all(set(each.__all__) <= set(dir(each)) for each in (dsp, hwconfig, recordings, sdr))
assert dsp.Ring is sys.modules["phasemode.dsp.array"].Ring
assert "phasemode.dsp.bearings" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match=r"'phasemode\.dsp' has no attribute 'Rink'"):
        _ = dsp.Rink
