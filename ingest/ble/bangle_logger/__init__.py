"""Our logger for the Bangle.js 2, which stores each minute until the gateway fetches it."""
