"""Readers of sample streams: SigMF, WAV, raw and KrakenSDR frames."""
