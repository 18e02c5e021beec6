"""Bluetooth Low Energy wearables: one driver a kind, and a supervisor that keeps them streaming."""

LOGGER = "banglejs-logger"  # it is synced, not streamed, so it has no driver
