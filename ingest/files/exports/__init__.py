"""What the apps of consumer wearables let people download, as minutes."""
