"""Stan's CSV, in which the draws of a saved warm-up come before the end of adaptation."""

from mrip.orchestrator.readers.recording import Recording


def without_adaptation(data: bytes, recording: Recording) -> bytes:
    """The file with those draws made comments, since a sampler that adapts is no Markov chain."""
    header = data.find(b"\nlp__", 0, 2**16)
    start = data.find(b"\n", header + 1)
    end = data.find(b"\n# Adaptation term", start) if header >= 0 else -1
    if end <= start:
        return data
    draws = data.count(b"\n", start, end)
    recording.omit(f"{draws:,} draws of each chain were made while it adapted, and are left out")
    return data[:start] + b"\n#" * draws + data[end:]
