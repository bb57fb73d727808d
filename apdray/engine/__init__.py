"""Rounds, actors, the Ray session and checkpoints. The only importer of Ray."""
