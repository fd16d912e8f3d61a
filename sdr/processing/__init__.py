"""From blocks to frames: the bands, their beams and bearings, and the displays."""
