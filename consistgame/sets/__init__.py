"""The kinds of consistent set: different answers to which games fit."""
