"""Sensors' inputs. Their pulses are too short to sample, so each edge is queued and none is passed over."""
